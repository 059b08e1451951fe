"""Find the modes that compete with a given one, for `moves/jumps.py` to move between.

A posterior with a few sharp modes shows them again and again. In a diffuse one every climb ends
somewhere new, and single moves mix well enough, so the search soon gives up.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import cycle

import numpy as np

from pymc_sbm.samplers.blocks.kernels.gibbs import full_conditional
from pymc_sbm.samplers.blocks.moves.jumps import CLEAR_MARGIN
from pymc_sbm.samplers.blocks.search.local_search import LocalSearch
from pymc_sbm.samplers.blocks.search.perturbations import bisect, merge_and_bisect, seed
from pymc_sbm.samplers.blocks.search.workspace import Mode, Workspace, divide_greedily
from pymc_sbm.samplers.matching import matched

Perturbation = Callable[[Workspace], None]
_MOST_WEIGHED, _MOST_KEPT = 80, 30
_PATIENCE, _REWARD = 60, 30  # rounds at first, and for each mode that comes up a second time
_ROUND_WORK, _NODE_WORK = 100_000, 2_000  # of the Python around a round, and a full conditional
_MERGER_SHARE, _SPLITTING_ROUNDS = 0.2, 5  # of the budget; each round can double the groups
_GREEDY = 30.0  # the power of the posterior at the end of a climb


class ModeSearch(LocalSearch):
    """Climbs to exact local maxima, and keeps them all."""

    apart = 3  # nodes with a clear margin; single moves link modes that differ in fewer

    def __init__(self, space: Workspace, known: Sequence[np.ndarray] = ()) -> None:
        """Given modes `known` from an earlier search, this one is more patient."""
        self.space, self.budget = space, space.settings.modes_work
        self.patience = _PATIENCE * (4 if known else 1)
        ways = [_temper, seed, _dissolve, bisect, _temper, seed, _dissolve, merge_and_bisect]
        self.perturbations = cycle(self.varied(ways))
        self.found: dict[bytes, Mode] = {}
        self.visits: Counter[bytes] = Counter()
        for labels in known:
            space.load(labels)
            self._visit(self._maximum())

    def varied(self, ways: Sequence[Perturbation]) -> Sequence[Perturbation]:
        return ways

    def _maximum(self) -> Mode:
        return Mode(self.space.labels(), np.zeros(0), self.space.settle())

    def _visit(self, mode: Mode) -> int:
        self.found[key := mode.labels.tobytes()] = mode
        self.visits[key] += 1
        return self.visits[key]

    def begin(self) -> Mode:
        self._first = self.climb()
        self._visit(self._first)
        return self._first

    def climb(self) -> Mode:
        space, rng = self.space, self.space.rng
        for _ in range(2):
            space.settle()
            space.split_merge(18, rng, split_share=0.01)
            divide_greedily(space, 2, 2, rng)
            space.conditional_sweep(space.everyone, rng, 3)
            space.collapsed_sweep(space.everyone, rng)
        space.merge_down(sweeps=0)
        with space.tempered(_GREEDY, _GREEDY):
            for _ in range(6):
                if not space.collapsed_sweep(space.everyone, rng):
                    break
        space.merge_down(sweeps=0)
        space.state.work[0] += _ROUND_WORK
        return self._maximum()

    def accept(self, current: Mode, candidate: Mode) -> Mode:
        """Good modes are the best guides, but one that is seldom reached has more to show."""
        visits, modes = self._visit(candidate), list(self.found.values())
        masses = np.array([mode.mass for mode in modes])
        is_near = candidate.mass > masses.max() - self.space.settings.modes_reach
        self.patience += _REWARD * (is_near and visits == 2) - 1
        return modes[self.space.rng.gumbel(masses / 3 - np.log([*self.visits.values()])).argmax()]

    def rescue(self) -> np.ndarray | None:
        """The best labels, if the mode that it began in is too far below them to get jumps."""
        masses = [mode.mass for mode in self.found.values()]
        if not masses or self._first.mass > max(masses) - self.space.settings.modes_reach:
            return None
        return max(self.found.values(), key=lambda mode: mode.mass).labels

    def rivals(self, modes: list[Mode]) -> list[Mode]:
        """Those that are worth weighing. The highest come first."""
        return modes

    def distinct(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """The labels and the margins of the modes that are worth jumps, the heaviest first."""
        reach = self.space.settings.modes_reach
        if len(self.found) < 2:
            return [mode.labels for mode in self.found.values()], []
        best = sorted(self.found.values(), key=lambda mode: -mode.mass)
        best = self.rivals([mode for mode in best if mode.mass > best[0].mass - 2 * reach])
        weighed = [weigh(self.space, own.labels) for own in best[:_MOST_WEIGHED]]
        weighed.sort(key=lambda pair: -pair[0].mass)
        labels: list[np.ndarray] = []
        margins: list[np.ndarray] = []
        for mode, own in weighed:
            apart = (
                (
                    (matched(other, mode.labels) != mode.labels)
                    & (np.maximum(own, theirs) > CLEAR_MARGIN)
                ).sum()
                for other, theirs in zip(labels, margins)
            )
            is_apart = all(count >= self.apart for count in apart)
            if is_apart and mode.mass > weighed[0][0].mass - reach:
                labels.append(mode.labels)
                margins.append(own)
        return labels[:_MOST_KEPT], margins[:_MOST_KEPT]


class MergerSearch(ModeSearch):
    """Where groups outnumber the labels, the modes are the ways to join them. Every chain's start
    is the best way, so the chains would agree without knowing of the others."""

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self.budget, self.perturbations = _MERGER_SHARE * self.budget, cycle([self._join])

    def begin(self) -> Mode:
        space, given = self.space, self._maximum()
        for _ in range(_SPLITTING_ROUNDS):
            count = space.count
            divide_greedily(space, 4 * count, 0, space.rng)
            space.conditional_sweep(space.everyone, space.rng, 2)
            if space.count == count or space.work > self.budget:
                break
        if not space.excess.any() or space.settle() < given.mass + space.settings.modes_reach:
            self.budget = 0
            return given
        self._groups = space.labels()
        self.budget += space.work
        space.load(given.labels)
        return super().begin()

    def _join(self, space: Workspace) -> None:
        space.load(self._groups)
        spread = space.rng.uniform(0, 0.3)
        while space.excess.any():
            gains = space.where_too_many(space.merge_gains())
            scale = space.settings.modes_reach / 4 + spread * abs(gains.max())
            space.merge(gains + space.rng.gumbel(0, scale, gains.shape), -np.inf, 1)

    def climb(self) -> Mode:
        space = self.space
        with space.tempered(_GREEDY, _GREEDY):
            space.conditional_sweep(space.everyone, space.rng, 2)
        space.state.work[0] += _ROUND_WORK
        return self._maximum()


def weigh(space: Workspace, labels: np.ndarray) -> tuple[Mode, np.ndarray]:
    """A local maximum with the entropy that its full conditionals imply, and the nodes' margins."""
    space.load(labels)
    density = space.settle()
    state, table = space.state, np.full((space.n, space.count + 1), -np.inf)
    for node in range(space.n):
        options = full_conditional(space.target, state, node)
        table[node, :options] = state.weights[:options]
    state.work[0] += _NODE_WORK * space.n
    own = np.arange(space.n), state.z
    table -= table[own][:, None]
    entropy, table[own] = np.logaddexp.reduce(table, axis=1), -np.inf
    return Mode(labels, entropy, density + entropy.sum()), -table.max(axis=1)


def _temper(space: Workspace) -> None:
    with space.tempered(space.rng.uniform(0.3, 0.8)):
        for _ in range(3):
            space.collapsed_sweep(space.everyone, space.rng)
            space.conditional_sweep(space.everyone, space.rng, 3)
            space.split_merge(10, space.rng)


def _dissolve(space: Workspace) -> None:
    labels, (lost, host) = space.labels(), space.rng.integers(space.count, size=2)
    space.load(space.by_side(np.where(labels == lost, host, labels)))
    divide_greedily(space, 3, 0, space.rng)
