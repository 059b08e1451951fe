"""One partition that stands for the posterior, and the uncertainty around it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import xlogy

from pymc_sbm.diagnostics.draws import by_size, label_draws, spaced, trace_of
from pymc_sbm.diagnostics.fitted import Labels, Source
from pymc_sbm.diagnostics.partitions.distances import codes, nmi, vi, vi_to_each
from pymc_sbm.diagnostics.partitions.loss_search import descend
from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.networks.limits import require_memory

_SEARCH_WORK = 10_000_000  # nodes times communities times draws
_QUICK = 500_000  # nodes times communities
_LUMP = 2.5  # times the largest community of any draw
_NEARLY = 0.95  # of the lumped estimate's mean NMI with the draws
_STARTS = 8
SURE = 0.9  # the membership probability at which a node counts as placed


def point_estimate(
    draws: Source | ArrayLike, method: str = "vi", *, var_name: str = "z"
) -> np.ndarray:
    """Choose one partition to stand for all the sampled ones.

    Parameters
    ----------
    draws : Fit, the result of `pm.sample`, or array
        Sampled partitions. An array has a row of labels, counted from 0, for each draw.
    method : {"vi", "binder", "dahl", "map"}
        "vi" minimises the mean `vi` distance to the draws, and "binder" the mean number of pairs on
        which it differs from them. Both search beyond the sampled partitions, with at most as many
        communities as any draw has. "dahl" is the draw closest to the `coclustering` matrix, and
        "map" the draw of highest density.
    var_name : str
        The name of the labels in the trace.

    Returns
    -------
    ndarray of int
        One label for each node. 0 is the largest community.

    Examples
    --------
    >>> point_estimate([[0, 1, 1], [1, 0, 0], [0, 0, 0]]).tolist()
    [1, 0, 0]
    """
    require_choice("method", method, ["vi", "binder", "dahl", "map"])
    z = label_draws(draws, var_name)
    if method == "map":
        return by_size(z[_log_density(draws).argmax()])
    if method == "dahl":
        return by_size(z[_least_squares(z)])
    n, k = z.shape[1], len(np.unique(z[-1]))
    sample = z[spaced(len(z), int(np.clip(_SEARCH_WORK // (n * k), 100, 4000)))]
    sample = (
        np.array([by_size(draw) for draw in sample], np.int32) if z.max() > 4 * k + 50 else sample
    )
    counts = np.arange(n + 2.0)
    f = xlogy(counts, counts) if method == "vi" else counts**2
    offsets = np.cumsum(sample.max(axis=1) + 1, dtype=np.int32)
    rows = np.ascontiguousarray(sample.T + np.append(np.int32(0), offsets[:-1]), np.int32)
    # No more communities than any draw has, or every doubtful node would become its own.
    capacity = int(count_communities(sample).max())
    starts = [by_size(sample[i]) for i in spaced(len(sample), _STARTS if n <= 20_000 else 4)]
    runs = _separate_runs(sample)
    starts.append(runs.copy())
    losses = [descend(rows, start, capacity, f, n * k > _QUICK) for start in starts]
    labels = starts[int(np.argmin(losses))]
    for run in range(runs[-1] + 1 if runs[-1] else 0):  # nor may one use what another left spare
        own, count = sample[:, runs == run], len(np.unique(labels[runs == run]))
        if all(len(np.unique(draw)) < count for draw in own):
            labels[runs == run] = point_estimate(own, method)
    return by_size(labels + capacity * runs)


def _separate_runs(z: np.ndarray) -> np.ndarray:
    """Number the runs of nodes that no community of any draw leaves, such as the sides of a
    two-mode network. Keeping them apart can only lower the loss."""
    nodes = np.arange(z.shape[1])
    ends = np.ones(len(nodes), bool)
    for draw in z:
        last = np.zeros(draw.max() + 1, np.int64)
        np.maximum.at(last, draw, nodes)
        ends &= np.maximum.accumulate(last[draw]) == nodes
        if ends.sum() == 1:
            break
    return np.cumsum(ends) - ends


def summary_partition(z: np.ndarray, sides: int = 1) -> tuple[np.ndarray, str]:
    """The minimum-VI estimate, and "vi"; or in one case Binder's, and "binder".

    When many nodes are doubtful, VI lumps them into one community even if the posterior rejects
    that. Binder's still shows the groups. But it may deal out those nodes by chance, so it is not
    taken where it says clearly less about the draws.
    """
    labels = point_estimate(z)
    if labels.max() < sides and np.mean(count_communities(z) == sides) < 0.5:
        return point_estimate(z, "binder"), "binder"
    if np.bincount(labels).max() > _LUMP * max(np.bincount(draw).max() for draw in z):
        other, some = point_estimate(z, "binder"), z[spaced(len(z), 20)]
        if sum(nmi(other, draw) - _NEARLY * nmi(labels, draw) for draw in some) > 0:
            return other, "binder"
    return labels, "vi"


def _log_density(source: Source) -> np.ndarray:
    stats = getattr(trace_of(source), "sample_stats", {})
    for name in ("partition_logp", "lp"):
        if name in stats and stats[name].ndim == 2:
            return stats[name].values.ravel()
    raise InputError("method='map' needs a trace whose sample_stats hold each draw's log density.")


def _indicators(z: np.ndarray) -> sparse.csr_array:
    """Nodes by the communities of every draw."""
    columns = (z + (int(z.max()) + 1) * np.arange(len(z))[:, None]).T.ravel()
    starts = np.arange(z.shape[1] + 1) * len(z)
    return sparse.csr_array((np.ones(len(columns), np.float32), columns, starts))


def _least_squares(z: np.ndarray) -> int:
    """Dahl (2006). Pairs together in two draws are the squared overlaps, so no n by n is needed."""
    n, width = z.shape[1], int(z.max()) + 1
    if n <= 2_000:
        shares = coclustering(z)
        return int(np.argmin([((d[:, None] == d) * (1 - 2 * shares)).sum() for d in z]))
    chosen = spaced(len(z), max(50, 2_000_000 // n))
    everyone = _indicators(z[chosen]).T.astype(float)
    losses = []
    for draw in z[chosen]:
        overlaps = everyone @ _indicators(draw[None])
        losses.append(
            (np.bincount(draw, minlength=width) ** 2.0).sum()
            - 2 * (overlaps.data**2).sum() / len(chosen)
        )
    return int(chosen[np.argmin(losses)])


def coclustering(draws: Source | ArrayLike, *, var_name: str = "z") -> np.ndarray:
    """The probability that two nodes share a community, for every two nodes.

    Parameters
    ----------
    draws : Fit, the result of `pm.sample`, or array
        Sampled partitions. An array has a row of labels, counted from 0, for each draw.
    var_name : str
        The name of the labels in the trace.

    Returns
    -------
    ndarray, shape (nodes, nodes)
        The share of draws in which they are together.
    """
    z = label_draws(draws, var_name)
    n = z.shape[1]
    require_memory(20 * n * n, f"A co-clustering matrix of {n:,} nodes", "Ask for some nodes only.")
    total = np.zeros((n, n))
    batch = max(1, 2_000 // (int(z.max()) + 1))
    for start in range(0, len(z), batch):
        indicators = _indicators(z[start : start + batch]).toarray()
        total += indicators @ indicators.T
    return total / len(z)


@dataclass(frozen=True)
class CredibleBall:
    """A credible interval for a partition: all those within some distance of an estimate.

    ``labels in ball`` tests a partition.

    Attributes
    ----------
    level : float
        The share of the posterior that the ball holds.
    radius : float
        The smallest `vi` distance that holds so much, in bits.
    centre : Series or ndarray
        The estimate.
    upper, lower, horizontal : ndarray
        The ball's bounds (Wade and Ghahramani 2018). Each is a sampled partition in it, as far from
        the centre as possible: among those with the fewest communities, among those with the most,
        and among all.
    """

    level: float
    radius: float  # variation of information, in bits
    centre: Any = field(repr=False)
    upper: Any = field(repr=False)
    lower: Any = field(repr=False)
    horizontal: Any = field(repr=False)

    def distance(self, labels: Labels) -> float:
        """Measure how far a partition is from the centre.

        Parameters
        ----------
        labels : Series or sequence
            One label for each node.

        Returns
        -------
        float
            The `vi` distance, in bits.
        """
        return vi(self.centre, labels)

    def contains(self, labels: Labels) -> bool:
        """Test whether a partition lies in the ball.

        Parameters
        ----------
        labels : Series or sequence
            One label for each node.

        Returns
        -------
        bool
            Whether its `distance` is at most the radius.
        """
        return self.distance(labels) <= self.radius + 1e-9

    __contains__ = contains


def credible_ball(
    draws: Source | ArrayLike, level: float = 0.95, *, centre: Labels = None, var_name: str = "z"
) -> CredibleBall:
    """Find how far the plausible partitions reach from an estimate.

    Parameters
    ----------
    draws : Fit, the result of `pm.sample`, or array
        Sampled partitions. An array has a row of labels, counted from 0, for each draw.
    level : float
        The share of the posterior that the ball should hold.
    centre : Series or sequence, optional
        One label for each node. By default the `point_estimate`.
    var_name : str
        The name of the labels in the trace.

    Returns
    -------
    CredibleBall
        With its ``radius``. ``labels in ball`` tests a partition.
    """
    if not 0 < level <= 1:
        raise InputError(f"level must be above 0 and at most 1, such as 0.95, but it is {level!r}.")
    z = label_draws(draws, var_name)
    centre = point_estimate(z) if centre is None else centre
    distances = vi_to_each(codes(centre), z)
    radius = float(np.quantile(distances, level, method="inverted_cdf"))
    within = np.flatnonzero(distances <= radius)
    counts = count_communities(z)[within]
    groups = within[counts == counts.min()], within[counts == counts.max()], within
    return CredibleBall(
        level, radius, centre, *(by_size(z[g[distances[g].argmax()]]) for g in groups)
    )


def count_communities(z: np.ndarray) -> np.ndarray:
    return np.array([np.count_nonzero(np.bincount(draw)) for draw in z])
