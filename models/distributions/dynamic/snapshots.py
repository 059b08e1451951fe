"""Networks at several times, given each node's community at each.

A pair's count is Poisson, with the rate of its two communities, times the ``activity`` of the time,
times each end's ``propensity`` and its ``burst`` at that time. A rate between two communities also
has a ``swing`` at each time. Those within have none, which is what identifies the communities
through time (Matias and Miele 2017). Without weights one sees only whether a count is positive.
"""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from scipy.special import gammaln

from pymc_sbm.models.arrays import TINY
from pymc_sbm.models.distributions.dynamic.paths import TimelineRV
from pymc_sbm.models.terms import TermDistribution
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.timeline import Timeline


class Inputs(NamedTuple):
    """With direction, the last two have a row for sending and one for receiving."""

    z: Any
    within: Any
    between: Any
    swing: Any
    activity: Any
    propensity: Any
    burst: Any


def between_blocks(k: int, directed: bool) -> tuple[np.ndarray, ...]:
    """The two communities of each entry of ``between``."""
    return np.nonzero(~np.eye(k, dtype=bool)) if directed else np.triu_indices(k, 1)


def block_index(k: int, directed: bool) -> np.ndarray:
    """Turns ``within`` and ``between``, end to end, into a matrix."""
    index, (first, second) = np.diag(np.arange(k)), between_blocks(k, directed)
    index[second, first] = k + np.arange(len(first))
    index[first, second] = k + np.arange(len(first))
    return index


def rate_table(
    within: np.ndarray, between: np.ndarray, swing: np.ndarray, index: np.ndarray
) -> np.ndarray:
    """A matrix for each row of `swing`. `index` is the `block_index`."""
    return np.hstack([np.tile(within, (len(swing), 1)), between * swing]).take(index, axis=1)


def table_of(timeline: Timeline) -> np.ndarray:
    """The observed value: each edge's two cells, and its count."""
    return np.column_stack([timeline.edges, timeline.values]).astype(np.int64)


class SnapshotsRV(TimelineRV):
    name = "snapshots"
    dtype = "int64"
    _print_name = ("Snapshots", "\\operatorname{Snapshots}")

    def fixed_shape(self) -> tuple[int, ...]:
        return len(self.timeline.edges), 3

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        (z, within, between, swing, activity, propensity, burst), line = inputs, self.timeline
        k, time = self.k, pt.constant(line.time)
        z = pt.clip(z, 0, k - 1)  # the prior rules out the rest
        rates = pt.concatenate([pt.tile(within, (len(line.times), 1)), between * swing], axis=1)
        rates = rates[:, block_index(k, line.directed)]
        weight = propensity[..., line.node] * burst
        sent, received = (weight[0], weight[1]) if line.directed else (weight, weight)

        def rate(first: Any, second: Any) -> Variable:
            ends = sent[first] * received[second]
            return activity[time[first]] * rates[time[first], z[first], z[second]] * ends

        senders, receivers = (
            pt.zeros((len(line.times), k))[time, z].inc(own) for own in (sent, received)
        )
        everyone = np.arange(line.n_cells)
        expected = (
            activity[:, None, None] * senders[:, :, None] * rates * receivers[:, None]
        ).sum()
        expected = (expected - rate(everyone, everyone).sum()) / (1 if line.directed else 2)
        if len(line.unobserved):
            expected -= rate(*line.unobserved.T).sum()
        linked = rate(value[:, 0], value[:, 1]) + TINY
        if line.has_counts:
            return (value[:, 2] * pt.log(linked)).sum() - gammaln(line.values + 1).sum() - expected
        return (linked + pt.log1mexp(-linked)).sum() - expected

    def rng_fn(self, *_: Any) -> np.ndarray:
        raise InputError(
            "PyMC cannot draw these networks, since their number of edges would vary. Use "
            "fit.to_arviz() for replicates of every pair, or leave 'edges' out of var_names."
        )


class Snapshots(TermDistribution):
    @classmethod
    def dist(cls, inputs: Inputs, timeline: Timeline, k: int, **kwargs: Any) -> Variable:
        role = "r," if timeline.directed else ""
        signature = f"(c),(k),(b),(t,b),(t),({role}n),({role}c)->(e,w)"
        op = SnapshotsRV(timeline=timeline, k=k, signature=signature)
        return cls.build(op, list(inputs), **kwargs)
