"""All pairs of a `BlockLogit`: passes over them, and how much each tells about its logit."""

from typing import NamedTuple

import numpy as np

from pymc_sbm.models.distributions.networks.logit import BlockLogitRV, LogitInputs
from pymc_sbm.models.kernels.logit import log_likelihood_and_gradient
from pymc_sbm.networks.network import Network
from pymc_sbm.samplers.logit.kernels.curvature import expand
from pymc_sbm.samplers.logit.kernels.label_sweep import DRAW, GIVEN, label_sweep

EARLY = 12  # iterations in which the weights follow the state, and have no memory
_EVERY = 5


class State(NamedTuple):
    """Labels, slopes and levels. `levels` has a row for senders and, if directed, for receivers."""

    z: np.ndarray
    beta: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, inputs: LogitInputs, ways: int) -> "State":
        levels = np.array([inputs.sender, inputs.receiver][:ways])
        return cls(inputs.z.astype(np.int64), np.array(inputs.beta, order="C"), levels)


class Guide(NamedTuple):
    """What a sweep needs to move the levels: their normal prior, and where to look for them."""

    centres: np.ndarray
    spreads: np.ndarray
    weights: np.ndarray
    anchors: np.ndarray


def each_way(matrix: np.ndarray, ways: int) -> np.ndarray:
    """The matrix and, for a directed network, its transpose."""
    if not matrix.size:
        return np.empty((ways, *matrix.shape))
    return np.ascontiguousarray(matrix[None] if ways == 1 else [matrix, matrix.T])


def links_of(op: BlockLogitRV, network: Network) -> np.ndarray:
    """Each way, a matrix of 1 for a link, 0 for none, and -1 for an unobserved pair."""
    return each_way(op.mark(op.unlinked(), network.edges, 1), 1 + network.directed)


class Pairs:
    """What is known of each pair: its link, its similarity and its offset, each way."""

    def __init__(self, links: np.ndarray, inputs: LogitInputs) -> None:
        self.links, self.ways = links, len(links)
        self.similarity = each_way(inputs.similarity, self.ways)
        self.offset = each_way(inputs.offset, self.ways)

    def gradient(self, state: State) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood, and its gradients in beta and in the levels."""
        z, beta, levels = state
        matrices, directed = (self.similarity[0], self.offset[0], self.links[0]), self.ways == 2
        total, by_beta, sent, received, _ = log_likelihood_and_gradient(
            z, beta, levels[0], levels[-1], *matrices, directed, False
        )
        return total, by_beta, np.array([sent, received] if directed else [sent + received])

    def expand(self, state: State) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """See the kernel of this name."""
        z, beta, levels = state
        return expand(
            z, each_way(beta, self.ways), levels, self.similarity, self.offset, self.links
        )

    def sweep(
        self,
        state: State,
        nodes: np.ndarray,
        log_prior: np.ndarray,
        guide: Guide,
        rng: np.random.Generator,
        choice: int | np.ndarray = DRAW,
        renew: bool = False,
        climb: bool = False,
    ) -> tuple[State, np.ndarray]:
        """The new state and the labels' log weights: see `label_sweep`. `choice` may be labels."""
        z, beta, levels = state.z.copy(), each_way(state.beta, self.ways), state.levels.copy()
        log_prior = np.array(np.broadcast_to(log_prior, (len(z), len(state.beta))), order="C")
        centres, spreads = (np.zeros_like(levels) + parameter for parameter in guide[:2])
        data = self.similarity, self.offset, self.links, guide.weights, guide.anchors
        how = renew, climb, *((GIVEN, choice) if isinstance(choice, np.ndarray) else (choice, z))
        table = label_sweep(nodes, z, log_prior, beta, levels, centres, spreads, *data, *how, rng)
        return State(z, state.beta, levels), table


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
