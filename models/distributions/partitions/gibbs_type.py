"""What all priors on partitions share.

Each is of Gibbs type: p(partition) = V(n, k) prod_c (1 - discount)^(size_c - 1), with a rising
power. A prior therefore states only its discount and log V.
"""

from typing import Any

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


class PartitionRV(Term):
    """The inputs are ``known`` (a group for each node, or FREE) and then the parameters."""

    dtype = "int64"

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
        labels = self.n_labels(*parameters)
        total = self.log_probability(TENSOR, occupied(TENSOR, value)[1], *parameters)
        valid = pt.all((value >= 0) & (value < (np.inf if labels is None else labels)))
        nodes = np.flatnonzero(known.data != FREE)
        if len(nodes):
            groups = known.data[nodes]
            group_of, sizes = occupied(NUMPY, groups)
            # The prior is exchangeable, so the known nodes alone follow it too.
            total -= self.log_probability(TENSOR, pt.constant(sizes), *parameters)
            if labels is None:
                leaders = value[nodes[np.unique(groups, return_index=True)[1]]]
                distinct = pt.eq(occupied(TENSOR, leaders)[1].size, len(sizes))
                valid &= pt.all(pt.eq(value[nodes], leaders[group_of])) & distinct
            else:
                valid &= pt.all(pt.eq(value[nodes], groups))
        total = pt.switch(valid, total, -np.inf)
        return check_parameters(total, *self.conditions(*parameters), msg=f"{self.name} parameters")

    def start(self, rv: Variable, *inputs: Variable) -> Variable:
        known, *parameters = inputs
        labels = self.n_labels(*parameters)
        limit = _STARTING_COMMUNITIES if labels is None else labels.astype("int64")
        return pt.switch(known >= 0, known, pt.arange(known.size) % limit)

    def rng_fn(self, rng: np.random.Generator, known: np.ndarray, *rest: Any) -> np.ndarray:
        """Seat the free nodes one at a time, after the known ones."""
        parameters = rest[:-1]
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
    def partition(
        cls, op: PartitionRV, parameters: list[Any], n: int | None, known: Any, **kwargs: Any
    ) -> Variable:
        n = 0 if n is None and known is None else require_count("n", n)
        groups = _known_groups(known, n, op.n_labels(*parameters))
        return cls.build(op, [pt.constant(groups, dtype="int64"), *parameters], **kwargs)


def _known_groups(known: Any, n: int, n_labels: Variable | None) -> np.ndarray:
    if known is None:
        return np.full(n, FREE)
    groups = np.asarray(known)
    if groups.shape != (n,) or groups.dtype.kind not in "iu" or groups.min() < FREE:
        raise InputError(f"known must hold {n:,} integers: each node's group, or -1 if it is free.")
    groups = groups.astype(np.int64)
    if n_labels is None:
        groups[groups != FREE] = pd.factorize(groups[groups != FREE])[0]
    elif groups.max() >= n_labels.data:
        raise InputError(
            f"The known labels need {groups.max() + 1} communities, but k is "
            f"{int(n_labels.data)}. Raise k."
        )
    return groups


def prior_n_communities(prior: Variable, up_to: int = 100) -> pd.Series:
    """The prior probability of each number of communities, up to `up_to`.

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
    parameters, n = [value.data for value in inputs], len(known.data)
    k = np.arange(1, min(n, require_count("up_to", up_to)) + 1)
    discount = op.discount(*parameters)
    # Generalised Stirling numbers: S(m + 1, k) = (m - k discount) S(m, k) + S(m, k - 1).
    log_s = np.where(k == 1, 0.0, -np.inf)
    for m in range(1, n):
        stay = log_s + np.log(np.where(k <= m, m - k * discount, 1))
        log_s = np.logaddexp(stay, np.append(-np.inf, log_s[:-1]))
    probability = np.exp(log_s + op.log_v(NUMPY, n, k, *parameters))
    return pd.Series(probability, pd.Index(k, name="n_communities"), name="probability")
