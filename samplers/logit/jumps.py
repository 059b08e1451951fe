"""An exact jump between modes that tuning has found, of labels, slopes and levels at once.

The nodes that differ between the two modes, or are in doubt in either, are first given the labels
of the nearer mode. The coefficients then keep their standardised distance from the mode while it
is exchanged for the other. Last, those nodes draw their labels by a Gibbs sweep. The first stage is
that sweep run backwards, so the Metropolis test compares two densities with the nodes' labels all
but summed out, as in the estimate of Chib (1995).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from pymc_sbm.samplers.logit.metric import Metric
from pymc_sbm.samplers.logit.pairs import State
from pymc_sbm.samplers.logit.regression import Regression
from pymc_sbm.samplers.logit.survey import Basin

# Of a state, some nodes in turn, and their new labels or None to draw them: as `Pairs.sweep`.
Sweep = Callable[[State, np.ndarray, np.ndarray | None], tuple[State, np.ndarray]]

_UNLIKELY = -30.0  # the sweep does not work out log probabilities much below this
_FLATTENING = 4.0  # the modes' masses are rough, so their logarithms are divided by this


class Mode(NamedTuple):
    """Labels, which of them are in doubt, and the centre and shape of the coefficients."""

    z: np.ndarray
    doubtful: np.ndarray
    x: np.ndarray
    metric: Metric


class Jumps:
    """Jumps between two or more modes, which stay as they are from then on."""

    def __init__(self, regression: Regression, basins: Sequence[Basin]) -> None:
        self.modes = [
            Mode(
                state.z,
                doubtful,
                regression.vector(state),
                regression.metric(regression.pairs.expand(state)[-1], state.z),
            )
            for state, _, doubtful in basins
        ]
        appeal = np.array([basin.mass for basin in basins]) / _FLATTENING
        self.chances = softmax(np.where(np.eye(len(appeal)), -np.inf, appeal), axis=1)

    def nearest(self, z: np.ndarray) -> int:
        """The mode from which these labels jump."""
        return int(np.argmin([(mode.z != z).sum() for mode in self.modes]))

    def move(
        self, regression: Regression, log_prior: np.ndarray, sweep: Sweep, rng: np.random.Generator
    ) -> State | None:
        """The new state, or None if the jump is refused."""
        first = self.nearest(regression.state.z)
        second = rng.choice(len(self.modes), p=self.chances[first])
        old, new = self.modes[first], self.modes[second]
        nodes = np.flatnonzero((old.z != new.z) | old.doubtful | new.doubtful)
        log_prior = np.broadcast_to(log_prior, (len(old.z), len(regression.index)))

        def log_mass(mode: Mode, x: np.ndarray, z: np.ndarray, table: np.ndarray) -> float:
            chances = log_softmax(table[nodes], axis=1)[np.arange(len(nodes)), z[nodes]]
            if not chances.min() > _UNLIKELY:
                return np.nan
            density = regression.density(x, z)[0] + log_prior[nodes, z[nodes]].sum()
            return density + mode.metric.log_volume - chances.sum()

        start, table = sweep(regression.state, nodes[::-1].copy(), old.z)
        x, z = regression.vector(start), start.z.copy()
        before = log_mass(old, x, z, table) + np.log(self.chances[first, second])
        x, z[nodes] = new.x + new.metric.move(old.metric.step_to(x - old.x)), new.z[nodes]
        end, table = sweep(regression.at(x, z), nodes, None)
        after = log_mass(new, x, z, table) + np.log(self.chances[second, first])
        accepted = after - before > -rng.exponential() and self.nearest(end.z) == second
        return end if accepted else None
