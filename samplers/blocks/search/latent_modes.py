"""The search for modes under latent counts.

A chain's start takes each link for a count of 1. In a dense network that may be another mode than
the best, and the counts then hold the chain there.
"""

from collections.abc import Sequence

import numpy as np

from pymc_sbm.samplers.blocks.posterior.partition import Partition
from pymc_sbm.samplers.blocks.search.other_modes import ModeSearch, Perturbation, weigh
from pymc_sbm.samplers.blocks.search.workspace import Mode, Workspace
from pymc_sbm.samplers.matching import matched


class LatentSearch(ModeSearch):
    apart = 0  # its counts keep even one hub from moving

    def __init__(
        self, space: Workspace, known: Sequence[np.ndarray] = (), share: float = 1.0
    ) -> None:
        """It may spend this `share` of the usual budget."""
        super().__init__(space, known)
        self.budget *= share

    def varied(self, ways: Sequence[Perturbation]) -> Sequence[Perturbation]:
        return [own for way in ways for own in (_unsettled(way), _move_hub)]

    def rivals(self, modes: list[Mode]) -> list[Mode]:
        """Every way to place the doubtful nodes is a local maximum here, and those would crowd out
        the rest. So a mode must take nodes where no better one has, and they must have more links
        than an average node."""
        degrees, nodes, kept = self.space.degrees, np.arange(self.space.n), modes[:1]
        seen = np.zeros((len(nodes), 2 * max(mode.labels.max() + 1 for mode in modes)), bool)
        seen[nodes, modes[0].labels] = True
        for mode in modes[1:]:
            places = matched(mode.labels, modes[0].labels)
            if degrees[~seen[nodes, places]].sum() > degrees.mean():
                seen[nodes, places] = True
                kept.append(mode)
        return kept

    def distinct(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The mode that it began in comes second, however light: the chain may still be there."""
        labels, margins = super().distinct()
        if margins and not any(np.array_equal(self._first.labels, own) for own in labels[:2]):
            rest = [
                i for i, own in enumerate(labels) if not np.array_equal(self._first.labels, own)
            ]
            labels, margins = [labels[i] for i in rest], [margins[i] for i in rest]
            labels.insert(1, self._first.labels)
            margins.insert(1, weigh(self.space, self._first.labels)[1])
        return labels, margins

    def rescue(self) -> np.ndarray:
        """A mode at random, by the root of its mass, so that chains still start apart."""
        modes = list(self.found.values())
        return modes[self.space.rng.gumbel([mode.mass / 2 for mode in modes]).argmax()].labels


def move_to(partition: Partition, labels: np.ndarray, rng: np.random.Generator) -> None:
    """Load these labels, with latent counts that suit them, if there are any."""
    partition.load(labels)
    if partition.reader.has_extra:
        labels = partition.labels()
        partition.take_extra(
            [
                layer.op.draw_extra(rng, layer.fitted(labels).rates, extra) if layer.key else extra
                for layer, extra in zip(partition.reader.latent, partition.reader.extra)
            ]
        )
        partition.load(labels)


def _move_hub(space: Workspace) -> None:
    """One end of a link between communities joins the other."""
    labels, neighbours = space.labels(), space.adjacency[1]
    nodes = np.repeat(np.arange(space.n), space.degrees)
    weights = space.degrees[nodes] * (labels[nodes] != labels[neighbours]) + 1e-9
    link = space.rng.choice(len(nodes), p=weights / weights.sum())
    labels[nodes[link]] = labels[neighbours[link]]
    space.load(space.by_side(labels))


def _unsettled(perturb: Perturbation) -> Perturbation:
    """Without the extra counts, which would only lead back to the mode that they suit."""

    def without_extra(space: Workspace) -> None:
        labels = space.labels()
        space.take_extra([0 * extra for extra in space.reader.extra])
        space.load(labels)
        perturb(space)

    return without_extra
