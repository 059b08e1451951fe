"""Chains of no given length go on until they agree, or until their budget of work is spent.

Each round doubles the iterations and the thinning, so the number of draws stays the same, and the
chains are as long as if they had been given this thinning from the start. But if they have only
now found modes to jump between, their earlier draws count as warm-up instead.
"""

from concurrent.futures import CancelledError

import numpy as np

from pymc_sbm.samplers.chain import BUDGET, Draws
from pymc_sbm.samplers.running import CANCELLED, Task


class Rounds:
    """The chains of one model. It has `tasks` until it is done."""

    def __init__(self, tasks: list[Task]) -> None:
        self.tasks, self.length = tasks, tasks[0].length
        self.chains: list[Draws] = []
        self.is_partial = False
        self._last = tasks

    def take(self, results: list[Draws]) -> bool:
        """Whether the chains have changed. After Ctrl-C, the last whole round stands."""
        self._last, self.tasks = self.tasks, []
        self.is_partial = is_cut_short(self._last, results)
        if not self.chains:
            if all(own is CANCELLED for own in results):
                raise CancelledError(
                    "The executor cancelled every chain, as it does when it is shut down or "
                    "restarted. Keep it running, or leave out executor= (--scheduler)."
                )
            self.chains = results
        elif self.is_partial:
            return False
        elif any(after.can_jump > before.can_jump for before, after in zip(self.chains, results)):
            self.chains, self.length = results, self.length._replace(tune=self.length.iterations)
        else:
            self.chains = list(map(_joined, self.chains, results))
            self.length = self.length._replace(thin=2 * self.length.thin)
        return True

    @property
    def can_go_on(self) -> bool:
        return all(chain.sampler for chain in self.chains)

    def double(self) -> bool:
        """Set the tasks of another round, if the budget allows it."""
        work = max(chain.work for chain in self.chains)
        if self.can_go_on and self.length.draws % 2 == 0 and 2 * work <= BUDGET:
            self.tasks = [
                task._replace(sampler=chain.sampler or b"", length=self.length._replace(tune=0))
                for task, chain in zip(self._last, self.chains)
            ]
        return bool(self.tasks)


def kept(draws: Draws) -> int:
    return min(map(len, draws.posterior.values()), default=0)


def is_cut_short(tasks: list[Task], results: list[Draws]) -> bool:
    return any(kept(own) < task.length.draws for own, task in zip(results, tasks))


def _joined(earlier: Draws, later: Draws) -> Draws:
    posterior, stats = (
        {name: np.concatenate([before[name][1::2], after[name][1::2]]) for name in before}
        for before, after in ((earlier.posterior, later.posterior), (earlier.stats, later.stats))
    )
    return later._replace(posterior=posterior, stats=stats)
