"""The law of each pair at each time, and at the next one, in each posterior draw."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.draws import PairLaws, points, spaced, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.models.distributions.dynamic.snapshots import block_index, rate_table
from pymc_sbm.models.distributions.networks.outcomes import COUNTS, LINKS
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw, PairLaw
from pymc_sbm.models.graph.inspection import Reader, constant, timeline_of
from pymc_sbm.samplers.dynamic.graph import expressions_of

_FORECASTS = 2_000  # draws of the next time


@dataclass
class Parameters:
    """Every input of the labels' and the edges' distributions, with the draws first."""

    source: Source
    model: pm.Model

    def __post_init__(self) -> None:
        posterior, self.line = trace_of(self.source).posterior, timeline_of(self.model)
        self.count = posterior.sizes["chain"] * posterior.sizes["draw"]
        self.values = {}
        for name, own in expressions_of(self.model).items():
            if own in self.model.free_RVs:
                drawn = posterior[own.name].values
                self.values[name] = drawn.reshape(self.count, *drawn.shape[2:])
            elif (fixed := constant(self.model, own)) is not None:
                self.values[name] = np.broadcast_to(fixed, (self.count, *fixed.shape))
            else:
                read, drawn = Reader(self.model, [own]), points(self.source, self.model, self.count)
                self.values[name] = np.array([read(point)[0] for point in drawn])
        self._blocks = block_index(self.values["within"].shape[1], self.line.directed)

    def rates(self, draw: int, time: int, swing: np.ndarray) -> np.ndarray:
        within, between = (self.values[name][draw].astype(float) for name in ("within", "between"))
        table = rate_table(within, between, swing[None], self._blocks)[0]
        return self.values["activity"][draw, time] * table

    def weights(self, draw: int, nodes: np.ndarray, cells: np.ndarray | slice) -> np.ndarray:
        """For sending, and for receiving."""
        propensity, burst = (np.atleast_2d(self.values[k][draw]) for k in ("propensity", "burst"))
        return (propensity[:, nodes].astype(float) * burst[:, cells])[[0, -1]]

    def forecast(self, pairs: np.ndarray) -> np.ndarray:
        """The chance of a link at the next time, if both are present and it is as busy as the last.
        Bursts and swings are exchangeable, so new ones are drawn from among the draw's own."""
        line, rng, total = self.line, np.random.default_rng(0), np.zeros(len(pairs))
        nodes, ends = np.unique(pairs, return_inverse=True)
        first, second = ends.reshape(pairs.shape).T
        for draw in np.arange(_FORECASTS) * self.count // _FORECASTS:
            popularity = self.values["popularity"][draw]
            picked = rng.choice(len(popularity), len(nodes), p=popularity / popularity.sum())
            keeps = rng.random(len(nodes)) < self.values["stay"][draw]
            z = np.where(keeps, self.values["z"][draw, line.last[nodes]], picked)
            sent, received = self.weights(draw, nodes, rng.integers(line.n_cells, size=len(nodes)))
            swing = rng.permuted(self.values["swing"][draw], axis=0)[0]
            rates = self.rates(draw, -1, swing)[z[first], z[second]]
            total -= np.expm1(-rates * sent[first] * received[second])
        return total / _FORECASTS


class SnapshotLaws(PairLaws):
    """One time, as a layer of the model."""

    def __init__(self, parameters: Parameters, time: int) -> None:
        self.parameters, self.time, line = parameters, time, parameters.line
        self.name, self.network = f"edges_{time + 1}", list(line.networks.values())[time]
        self.outcome = self.scored_as = COUNTS if line.has_counts else LINKS

    def drawn(self, most: int, seed: int = 0) -> Iterator[PairLaw]:
        own, line = self.parameters, self.parameters.line
        cells = line.cells_at(self.time)
        for draw in spaced(own.count, most):
            z = own.values["z"][draw, cells].astype(np.int64)
            rates = own.rates(draw, self.time, own.values["swing"][draw, self.time])
            weights = own.weights(draw, line.node[cells], cells)
            yield BlockRateLaw(self.network, line.has_counts, z, rates, *weights)


def snapshot_laws(source: Source, model: pm.Model) -> list[PairLaws]:
    parameters = Parameters(source, model)
    return [SnapshotLaws(parameters, time) for time in range(len(parameters.line.times))]
