"""Parallel tempering, for small networks whose competing partitions single moves seldom connect.

Copies of the chain sample flatter posteriors, with the likelihood raised to a power below 1, and
neighbours on this ladder exchange their labels by a Metropolis test. That is exact as long as no
other step changes a parameter.
"""

import numpy as np

from pymc_sbm.samplers.blocks.partition import Partition

_FLATTEST, _MOST_RUNGS, _WIDEST = 0.5, 6, 0.15
_SPLITS = 20  # split-merge attempts for each sweep
_PYTHON_WORK = 35_000  # around one rung's moves and exchange
_TRIAL_SWEEPS = 60


def _likelihood(partition: Partition) -> float:
    return sum(partition.log_density()[1:])


def _advance(rung: Partition, rng: np.random.Generator) -> None:
    rung.read({})  # only a copy that was unpickled has anything to do here
    rung.collapsed_sweep(rung.everyone, rng)
    rung.split_merge(_SPLITS, rng)
    rung.state.work[0] += _PYTHON_WORK


class Ladder:
    def __init__(self, partition: Partition, rng: np.random.Generator) -> None:
        """Each rung is as far below the last as the spread of its likelihood allows. If a few do
        not get far, the ladder would cost more than it gives, and it stays empty."""
        self.rungs: list[Partition] = []
        self._round, heat, labels = 0, 1.0, partition.labels()
        while len(self.rungs) <= _MOST_RUNGS:
            rung, values = partition.variant(heat), []
            rung.state = rung.state._replace(work=partition.state.work)
            rung.load(labels)
            for _ in range(_TRIAL_SWEEPS):
                _advance(rung, rng)
                values.append(_likelihood(rung))
            self.rungs.append(rung)
            if heat <= _FLATTEST:
                break
            spread = np.std(values[_TRIAL_SWEEPS // 3 :])
            heat, labels = heat - min(_WIDEST, float(1.2 / (spread + 1e-9))), rung.labels()
        self.rungs = self.rungs[1:] if self.rungs[-1].target.heat < 0.65 else []

    def exchange(self, partition: Partition, rng: np.random.Generator) -> None:
        """Advance the copies, and offer exchanges between every other pair of neighbours."""
        for rung in self.rungs:
            _advance(rung, rng)
        self._round += 1
        chain = [partition, *self.rungs]
        for colder, hotter in zip(chain[self._round % 2 :: 2], chain[self._round % 2 + 1 :: 2]):
            gap = colder.target.heat - hotter.target.heat
            if gap * (_likelihood(hotter) - _likelihood(colder)) + rng.standard_exponential() > 0:
                first, second = colder.labels(), hotter.labels()
                colder.load(second)
                hotter.load(first)
