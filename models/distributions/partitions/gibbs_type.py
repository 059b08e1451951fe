"""What all priors on partitions share.

Each is of Gibbs type: p(partition) = V(n, k) prod_c (1 - discount)^(size_c - 1), with a rising
power. A prior therefore states only its discount and log V. For a two-mode network, each side has
such a partition of its own.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.basic import Variable

from pymc_sbm.models.arrays import NUMPY, TENSOR, Array, Ops, log_rising, occupied
from pymc_sbm.models.terms import Term, TermDistribution
from pymc_sbm.networks.errors import InputError, require_count

FREE = -1
_STARTING_COMMUNITIES = 9


class Side(NamedTuple):
    """Nodes that are partitioned by themselves: all, or one side of a two-mode network."""

    nodes: slice
    first: int  # its first label, if labels are fixed
    known: np.ndarray  # numbered from 0
    parameters: Sequence[Array]


class PartitionRV(Term):
    """The inputs are ``known`` (a group for each node, or FREE) and then the parameters."""

    __props__ = (*Term.__props__, "n_rows", "row_labels")
    dtype = "int64"

    def __init__(self, *, n_rows: int = 0, row_labels: int = 0, **kwargs: Any) -> None:
        self.n_rows, self.row_labels = n_rows, row_labels  # the first side's nodes, and labels
        super().__init__(**kwargs)

    def discount(self, *parameters: Array) -> Array:
        raise NotImplementedError

    def log_v(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        """log V(n, k) for a vector of counts k."""
        raise NotImplementedError

    def conditions(self, *parameters: Array) -> list[Array]:
        return [value > 0 for value in parameters]

    def n_labels(self, *parameters: Array) -> Array | None:
        """The number of labels, if they have a fixed meaning. None if only the grouping does."""
        return None

    def on_side(self, side: int, *parameters: Array) -> Sequence[Array]:
        """The parameters of one of two sides."""
        return parameters

    def sides(self, known: np.ndarray, *parameters: Array) -> list[Side]:
        if not self.n_rows:
            return [Side(slice(0, len(known)), 0, known, parameters)]
        rows, columns = known[: self.n_rows], known[self.n_rows :]
        columns = np.where(columns == FREE, FREE, columns - (self.row_labels or rows.max() + 1))
        first, second = (self.on_side(side, *parameters) for side in range(2))
        return [
            Side(slice(0, self.n_rows), 0, rows, first),
            Side(slice(self.n_rows, len(known)), self.row_labels, columns, second),
        ]

    def log_partition(self, xp: Ops, sizes: Array, *parameters: Array) -> Array:
        """The log probability of one partition with these sizes."""
        blocks = log_rising(xp, 1 - self.discount(*parameters), sizes - 1).sum()
        return (
            self.log_v(xp, sizes.sum(), (sizes > 0).sum() + xp.arange(1), *parameters)[0] + blocks
        )

    def log_probability(self, xp: Ops, sizes: Array, *parameters: Array) -> Array:
        """The same, or that of one labelling if labels are fixed."""
        k, total = (sizes > 0).sum(), self.log_partition(xp, sizes, *parameters)
        labels = self.n_labels(*parameters)
        return total if labels is None else total - log_rising(xp, labels - k + 1.0, k)

    def logp(self, value: Variable, *inputs: Variable) -> Variable:
        known, *parameters = inputs
        sides = self.sides(known.data, *parameters)
        if not self.n_rows:
            total = self._side_logp(value, sides[0])
        else:
            total = pt.add(*(self._side_logp(value[s.nodes] - s.first, s) for s in sides))
            apart = sum(occupied(TENSOR, value[side.nodes])[1].size for side in sides)
            total = pt.switch(pt.eq(occupied(TENSOR, value)[1].size, apart), total, -np.inf)
        return check_parameters(total, *self.conditions(*parameters), msg=f"{self.name} parameters")

    def _side_logp(self, value: Variable, side: Side) -> Variable:
        labels = self.n_labels(*side.parameters)
        total = self.log_probability(TENSOR, occupied(TENSOR, value)[1], *side.parameters)
        valid = pt.all((value >= 0) & (value < (np.inf if labels is None else labels)))
        nodes = np.flatnonzero(side.known != FREE)
        if len(nodes):
            groups = side.known[nodes]
            group_of, sizes = occupied(NUMPY, groups)
            # The prior is exchangeable, so the known nodes alone follow it too.
            total -= self.log_probability(TENSOR, pt.constant(sizes), *side.parameters)
            if labels is None:
                leaders = value[nodes[np.unique(groups, return_index=True)[1]]]
                distinct = pt.eq(occupied(TENSOR, leaders)[1].size, len(sizes))
                valid &= pt.all(pt.eq(value[nodes], leaders[group_of])) & distinct
            else:
                valid &= pt.all(pt.eq(value[nodes], groups))
        return pt.switch(valid, total, -np.inf)

    def start(self, rv: Variable, *inputs: Variable) -> Variable:
        known, *parameters = inputs
        parts, first = [], 0
        for side in self.sides(known.data, *parameters):
            labels = self.n_labels(*side.parameters)
            limit = _STARTING_COMMUNITIES if labels is None else labels.astype("int64")
            own = pt.switch(side.known >= 0, side.known, pt.arange(len(side.known)) % limit)
            parts.append(own + first)
            first = self.row_labels or own.max() + 1
        return pt.concatenate(parts)

    def rng_fn(self, rng: np.random.Generator, known: np.ndarray, *rest: Any) -> np.ndarray:
        z = np.full(len(known), FREE)
        for side in self.sides(known, *rest[:-1]):
            first = side.first or z.max() + 1
            z[side.nodes] = first + self._seat(rng, side.known, side.parameters)
        return z

    def _seat(
        self, rng: np.random.Generator, known: np.ndarray, parameters: Sequence[Array]
    ) -> np.ndarray:
        """Seat the free nodes one at a time, after the known ones."""
        z, free = known.copy(), np.flatnonzero(known == FREE)
        used, counts = np.unique(known[known != FREE], return_counts=True)
        names, sizes = used.tolist(), counts.tolist()
        labels = self.n_labels(*parameters)
        for seated, node in enumerate(free, start=len(z) - len(free) + 1):
            k = len(sizes)
            choice = 0
            if k:
                stay, open_new = self.log_v(NUMPY, seated, np.array([k, k + 1]), *parameters)
                pull = np.array(sizes) - self.discount(*parameters)
                weights = np.append(pull, np.exp(open_new - stay))
                choice = rng.choice(k + 1, p=weights / weights.sum())
            if choice == k:
                sizes.append(0)
                names.append(
                    k if labels is None else rng.choice(np.setdiff1d(range(int(labels)), names))
                )
            sizes[choice] += 1
            z[node] = names[choice]
        return z


class PartitionDistribution(TermDistribution):
    """Base of the priors on partitions."""

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Variable:
        if kwargs.get("n") is None:
            raise InputError(f"{name!r} needs the number of nodes. Pass n=net.n_nodes.")
        return super().__new__(cls, name, *args, **kwargs)

    @classmethod
    def arguments(cls) -> list[str]:
        return [*super().arguments(), "n_rows"]

    @classmethod
    def partition(
        cls,
        op: PartitionRV,
        parameters: list[Any],
        n: int | None,
        known: Any,
        n_rows: int = 0,
        **kwargs: Any,
    ) -> Variable:
        n = 0 if n is None and known is None else require_count("n", n)
        n_labels, op = op.n_labels(*parameters), copy.copy(op)
        op.n_rows = require_count("n_rows", n_rows, 0)
        if n_rows and n_rows >= n:
            raise InputError("n_rows must be less than n. Pass n=net.n_nodes, n_rows=net.n_rows.")
        if n_rows and n_labels is not None and not op.row_labels:
            raise InputError(
                f"{cls.__name__} does not divide its labels between the sides of a two-mode "
                "network. Use sbm.DirichletMultinomial."
            )
        groups = _known_groups(known, n, op, n_labels)
        return cls.build(op, [pt.constant(groups, dtype="int64"), *parameters], **kwargs)


def _known_groups(known: Any, n: int, op: PartitionRV, n_labels: Variable | None) -> np.ndarray:
    if known is None:
        return np.full(n, FREE)
    groups = np.asarray(known)
    if groups.shape != (n,) or groups.dtype.kind not in "iu" or groups.min() < FREE:
        raise InputError(f"known must hold {n:,} integers: each node's group, or -1 if it is free.")
    groups, given = groups.astype(np.int64), groups != FREE
    second = np.arange(n) >= (op.n_rows or n)
    if n_labels is None:
        groups[given] = pd.factorize((2 * groups + second)[given])[0]
    elif op.n_rows:
        total, rows = int(n_labels.data), op.row_labels
        if groups.max() >= total or ((groups >= rows) != second)[given].any():
            raise InputError(
                f"The known labels do not fit k = ({rows}, {total - rows}): the first side has "
                f"labels 0 to {rows - 1}, and the second {rows} to {total - 1}. Raise k, or "
                "number them so."
            )
    elif groups.max() >= n_labels.data:
        raise InputError(
            f"The known labels need {groups.max() + 1} communities, but k is "
            f"{int(n_labels.data)}. Raise k."
        )
    return groups


def require_sides(z: Variable, n_rows: int) -> None:
    """Labels that are inferred need a prior with the same sides as their network."""
    op = getattr(z.owner, "op", None)
    if op is None or getattr(op, "n_rows", 0) == n_rows:
        return
    if not n_rows:
        raise InputError("The prior has n_rows=, but the network has one mode. Leave n_rows out.")
    raise InputError(
        "The network is two-mode, so its labels need a prior that keeps the sides apart, such as "
        f"sbm.CRP or sbm.DirichletMultinomial. Give that n_rows={n_rows}, which is net.n_rows."
    )


def prior_n_communities(prior: Variable, up_to: int = 100) -> pd.Series:
    """How many communities a prior expects, before any data. Use it to choose parameters.

    Parameters
    ----------
    prior : distribution
        Such as ``sbm.CRP.dist(alpha=1, n=100)``, with plain numbers as parameters.
    up_to : int
        The largest number to list.

    Returns
    -------
    Series
        The probability of each number of communities.

    Examples
    --------
    >>> from pymc_sbm import CRP
    >>> prior_n_communities(CRP.dist(alpha=1, n=3)).round(3).tolist()
    [0.333, 0.5, 0.167]
    """
    op = getattr(getattr(prior, "owner", None), "op", None)
    if not isinstance(op, PartitionRV):
        raise InputError("Pass a prior on partitions, such as sbm.CRP.dist(alpha=1, n=100).")
    known, *inputs = op.dist_params(prior.owner)
    if not all(hasattr(value, "data") for value in inputs) or (known.data != FREE).any():
        raise InputError("Give the prior plain numbers as parameters, and no known labels.")
    if not len(known.data):
        raise InputError("Give the prior the number of nodes, as in sbm.CRP.dist(alpha=1, n=100).")
    up_to, probability = require_count("up_to", up_to), np.ones(1)
    for side in op.sides(known.data, *(value.data for value in inputs)):
        probability = np.convolve(probability, np.append(0, _count_probabilities(op, side, up_to)))
    probability = probability[1 : up_to + 1]
    index = pd.Index(np.arange(1, len(probability) + 1), name="n_communities")
    return pd.Series(probability, index, name="probability")


def _count_probabilities(op: PartitionRV, side: Side, up_to: int) -> np.ndarray:
    n, discount = len(side.known), op.discount(*side.parameters)
    k = np.arange(1, min(n, up_to) + 1)
    # Generalised Stirling numbers: S(m + 1, k) = (m - k discount) S(m, k) + S(m, k - 1).
    log_s = np.where(k == 1, 0.0, -np.inf)
    for m in range(1, n):
        stay = log_s + np.log(np.where(k <= m, m - k * discount, 1))
        log_s = np.logaddexp(stay, np.append(-np.inf, log_s[:-1]))
    return np.exp(log_s + op.log_v(NUMPY, n, k, *side.parameters))
