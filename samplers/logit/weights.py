"""How much each pair of nodes tells about its logit, learned during tuning."""

import numpy as np

from pymc_sbm.samplers.logit.pairs import Pairs, State

EARLY = 12  # iterations in which the weights follow the state, and have no memory
_EVERY = 5


class PairWeights:
    """The mean of p (1 - p). It shapes the moves, so after tuning it must not follow the state."""

    def __init__(self, links: np.ndarray) -> None:
        self.links = links
        self.learned: np.ndarray | None = None
        self.iterations = 0

    @property
    def values(self) -> np.ndarray:
        """Before any tuning, a guess from the degrees."""
        if self.learned is None:
            seen, linked = self.links >= 0, self.links > 0
            odds = ((linked.sum(axis=2) + 0.5) / ((seen & ~linked).sum(axis=2) + 0.5)).astype("f4")
            odds = odds[:, :, None] * (odds[::-1, None] / np.exp(np.log(odds).mean()))
            self.learned = seen * odds / (1 + odds) ** 2
        return self.learned

    def learn(self, pairs: Pairs, state: State) -> None:
        """Count one iteration of tuning. Later ones weigh more."""
        self.iterations += 1
        later = self.iterations - EARLY
        if later <= 0:
            self.learned = pairs.expand(state)[-1]
        elif later % _EVERY == 0:
            self.learned = self.values + 2 / (later // _EVERY + 2) * (
                pairs.expand(state)[-1] - self.values
            )
