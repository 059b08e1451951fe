"""Priors on partitions.

Except under `DirichletMultinomial`, a value stands for a grouping and its labels mean nothing:
probabilities add to 1 over the labellings that number communities in order of first appearance.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorLike

from pymc_sbm.models.arrays import Array, Ops, log_rising, parameter
from pymc_sbm.models.distributions.partitions.gibbs_type import PartitionDistribution, PartitionRV
from pymc_sbm.networks.errors import InputError, require_count


class CRPRV(PartitionRV):
    name = "crp"
    signature = "(n),()->(n)"
    _print_name = ("CRP", "\\operatorname{CRP}")

    def discount(self, *parameters: Array) -> Array:
        return 0.0

    def log_v(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        (alpha,) = parameters
        return k * xp.log(alpha) - log_rising(xp, alpha, n)


class CRP(PartitionDistribution):
    """The Chinese restaurant process: a prior on partitions into any number of communities.

    It expects a few large communities and some small ones. Its labels only say who is with whom, so
    other terms cannot index by them.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    alpha : float or variable
        A larger one expects more communities.
    n : int
        The number of nodes. A ``dist`` that is given to a builder as ``prior=`` needs none.
    known : array of int, optional
        Each node's given group, or -1 if it is free.
    n_rows : int, optional
        For a two-mode network, ``net.n_rows``. Each side then has its own partition.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model():
    ...     z = CRP("z", alpha=pm.Gamma("alpha", 2, 1), n=30)
    """

    @classmethod
    def dist(
        cls, alpha: TensorLike = 1, *, n: int | None = None, known: Any = None, **kwargs: Any
    ) -> Variable:
        return cls.partition(CRPRV(), [parameter("alpha", alpha)], n, known, **kwargs)


class MFMRV(PartitionRV):
    name = "mfm"
    signature = "(n),(),()->(n)"
    _print_name = ("MFM", "\\operatorname{MFM}")

    def discount(self, *parameters: Array) -> Array:
        return -parameters[0]

    def log_components(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        """The terms of V_n(k) (Geng et al., section 3): 0, 1, ... empty components by column."""
        gamma, rate = parameters
        # The terms fall faster than Poisson(rate) probabilities, so the rest is below rounding.
        empty = xp.arange(xp.ceil(rate + 10 * rate**0.5 + 40).astype("int64"))[None, :]
        components = k[:, None] + empty
        poisson = components * xp.log(rate) - rate - xp.log(-xp.expm1(-rate))
        return poisson - xp.gammaln(empty + 1.0) - log_rising(xp, gamma * components, n)

    def log_v(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        terms = self.log_components(xp, n, k, *parameters)
        return k * xp.log(parameters[0]) + xp.logsumexp(terms, axis=1)


class MFM(PartitionDistribution):
    """A mixture of finite mixtures: a prior that makes fewer tiny communities than `CRP`.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    gamma : float or variable
        The communities' shares are Dirichlet(`gamma`): a larger one makes them more equal.
    rate : float or variable
        The number of communities, empty ones included, is Poisson(`rate`) and at least 1.
    n : int
        The number of nodes. A ``dist`` that is given to a builder as ``prior=`` needs none.
    known : array of int, optional
        Each node's given group, or -1 if it is free.
    n_rows : int, optional
        For a two-mode network, ``net.n_rows``. Each side then has its own partition.
    """

    @classmethod
    def dist(
        cls,
        gamma: TensorLike = 1,
        rate: TensorLike = 1,
        *,
        n: int | None = None,
        known: Any = None,
        **kwargs: Any,
    ) -> Variable:
        parameters = [parameter("gamma", gamma), parameter("rate", rate)]
        return cls.partition(MFMRV(), parameters, n, known, **kwargs)


class DirichletMultinomialRV(PartitionRV):
    name = "dirichlet_multinomial_labels"
    signature = "(n),(),()->(n)"
    _print_name = ("DirichletMultinomial", "\\operatorname{DirichletMultinomial}")

    def discount(self, *parameters: Array) -> Array:
        return -parameters[1]

    def n_labels(self, *parameters: Array) -> Array:
        return parameters[0]

    def on_side(self, side: int, *parameters: Array) -> Sequence[Array]:
        labels, gamma = parameters
        return side * labels + (1 - 2 * side) * self.row_labels, gamma

    def log_v(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        labels, gamma = parameters
        namings = xp.gammaln(labels + 1) - xp.gammaln(xp.maximum(labels - k, 0) + 1)
        total = namings + k * xp.log(gamma) - log_rising(xp, labels * gamma, n)
        return xp.where(k <= labels, total, -float("inf"))


class DirichletMultinomial(PartitionDistribution):
    """A prior on partitions into at most `k` communities, with labels 0 to `k` - 1.

    Its labels keep their meaning, so other terms may index by them. Some may be unused.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    k : int or (int, int)
        The number of labels. With two sides, (rows, columns), or one number for each; the second
        side's labels follow the first's.
    gamma : float or variable
        The communities' shares are Dirichlet(`gamma`): a larger one makes them more equal.
    n : int
        The number of nodes. A ``dist`` that is given to a builder as ``prior=`` needs none.
    known : array of int, optional
        Each node's given group, or -1 if it is free.
    n_rows : int, optional
        For a two-mode network, ``net.n_rows``. Each side then has its own partition.
    """

    @classmethod
    def dist(
        cls,
        k: int | tuple[int, int],
        gamma: TensorLike = 1,
        *,
        n: int | None = None,
        known: Any = None,
        **kwargs: Any,
    ) -> Variable:
        counts = labels_by_side(k, bool(kwargs.get("n_rows")) or (n is None and np.ndim(k) > 0))
        op = DirichletMultinomialRV(row_labels=sum(counts[:-1]))
        parameters = [parameter("k", sum(counts)), parameter("gamma", gamma)]
        return cls.partition(op, parameters, n, known, **kwargs)


def labels_by_side(k: Any, two_mode: bool) -> list[int]:
    if not isinstance(k, tuple | list | np.ndarray):
        return [require_count("k", k)] * (1 + two_mode)
    if not two_mode or np.shape(k) != (2,):
        raise InputError(
            f"k must be one number, not {k!r}. Only a two-mode network takes (rows, columns): "
            "read it with two_mode=True (--two-mode), and give a prior of your own n_rows=."
        )
    return [require_count("Each part of k", own) for own in k]


class PitmanYorRV(PartitionRV):
    name = "pitman_yor"
    signature = "(n),(),()->(n)"
    _print_name = ("PitmanYor", "\\operatorname{PitmanYor}")

    def discount(self, *parameters: Array) -> Array:
        return parameters[1]

    def conditions(self, *parameters: Array) -> list[Array]:
        alpha, discount = parameters
        return [discount > 0, discount < 1, alpha > -discount]

    def log_v(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        alpha, discount = parameters
        opened = (k - 1) * xp.log(discount) + log_rising(xp, alpha / discount + 1, k - 1)
        return opened - log_rising(xp, alpha + 1, n - 1)


class PitmanYor(PartitionDistribution):
    """The Pitman-Yor process: a prior on partitions with more small communities than `CRP` has.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    alpha : float or variable
        A larger one expects more communities. It must exceed minus `discount`.
    discount : float or variable
        Between 0 and 1. Communities grow in number as ``n ** discount``. For 0, use `CRP`.
    n : int
        The number of nodes. A ``dist`` that is given to a builder as ``prior=`` needs none.
    known : array of int, optional
        Each node's given group, or -1 if it is free.
    n_rows : int, optional
        For a two-mode network, ``net.n_rows``. Each side then has its own partition.
    """

    @classmethod
    def dist(
        cls,
        alpha: TensorLike = 1,
        discount: TensorLike = 0.5,
        *,
        n: int | None = None,
        known: Any = None,
        **kwargs: Any,
    ) -> Variable:
        discount = parameter("discount", discount, 0, 1)
        alpha = parameter("alpha", alpha, -float(getattr(discount, "data", 1)))
        return cls.partition(PitmanYorRV(), [alpha, discount], n, known, **kwargs)


class GnedinRV(PartitionRV):
    name = "gnedin"
    signature = "(n),()->(n)"
    _print_name = ("Gnedin", "\\operatorname{Gnedin}")

    def discount(self, *parameters: Array) -> Array:
        return -1.0

    def conditions(self, *parameters: Array) -> list[Array]:
        return [parameters[0] > 0, parameters[0] < 1]

    def log_v(self, xp: Ops, n: Array, k: Array, *parameters: Array) -> Array:
        (gamma,) = parameters
        opened = xp.gammaln(k + 0.0) + log_rising(xp, 1 - gamma, k - 1)
        joined = log_rising(xp, gamma, xp.maximum(n - k, 0))
        return opened + joined - xp.gammaln(n + 0.0) - log_rising(xp, 1 + gamma, n - 1)


class Gnedin(PartitionDistribution):
    """Gnedin's process: a prior on partitions that expects few communities but allows very many.

    Parameters
    ----------
    name : str
        The variable's name in the model.
    gamma : float or variable
        Between 0 and 1. A smaller one expects more communities.
    n : int
        The number of nodes. A ``dist`` that is given to a builder as ``prior=`` needs none.
    known : array of int, optional
        Each node's given group, or -1 if it is free.
    n_rows : int, optional
        For a two-mode network, ``net.n_rows``. Each side then has its own partition.
    """

    @classmethod
    def dist(
        cls, gamma: TensorLike = 0.5, *, n: int | None = None, known: Any = None, **kwargs: Any
    ) -> Variable:
        return cls.partition(GnedinRV(), [parameter("gamma", gamma, 0, 1)], n, known, **kwargs)
