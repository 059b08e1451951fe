"""Does a given grouping, or do the covariates, explain the network?"""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.comparison.evidence import (
    GivenGrouping,
    block_terms,
    harmonic_trajectory,
    log_evidence,
)
from pymc_sbm.diagnostics.draws import label_draws, model_of
from pymc_sbm.diagnostics.fitted import Labels, Source
from pymc_sbm.diagnostics.partitions.estimates import credible_ball
from pymc_sbm.diagnostics.partitions.groupings import grouping
from pymc_sbm.models import irm
from pymc_sbm.models.description.reading import describe
from pymc_sbm.networks.errors import InputError, require_choice, require_count
from pymc_sbm.networks.network import require_network

_GRADES = ((10, "very strong"), (6, "strong"), (2, "positive"), (0, "weak"))  # Kass and Raftery


@dataclass(frozen=True, repr=False)
class BayesFactor:
    """How much better one hypothesis predicts the network than another. Print it for the verdict.

    Attributes
    ----------
    two_log_bf : float
        Twice the logarithm of the Bayes factor. A positive value favours `first`.
    se : float
        Its standard error, which comes from simulation and not from the data.
    first, second : str
        The two hypotheses, in words.
    method : str
        "evidence", "harmonic" or "closed form".
    log_first, log_second : float
        The log probability of the network under each.
    vi : float or None
        For a tested grouping, its distance from the estimated partition, in bits.
    radius : float or None
        The radius of the 95% credible ball.
    in_ball : bool or None
        Whether the grouping lies in that ball.
    trajectory : ndarray or None
        For the harmonic mean, `two_log_bf` after each draw.
    """

    two_log_bf: float
    se: float
    first: str
    second: str
    method: str
    log_first: float
    log_second: float
    vi: float | None = None
    radius: float | None = None
    in_ball: bool | None = None
    trajectory: np.ndarray | None = field(default=None, compare=False)

    @property
    def grade(self) -> str:
        """The strength of the evidence: "weak", or from 2, 6 and 10 "positive" to "very strong"."""
        return next((name for bound, name in _GRADES if abs(self.two_log_bf) >= bound), "no")

    def __repr__(self) -> str:
        winner, loser = (self.first, self.second)[:: 1 if self.two_log_bf > 0 else -1]
        error = f"standard error {self.se:.2g}" if self.se else "exact"
        lines = [
            f"There is {self.grade} evidence for {winner} over {loser}: 2 log B = "
            f"{self.two_log_bf:.1f} ({error})."
        ]
        if abs(self.two_log_bf) < 2 * self.se:
            lines.append(
                "That is within the estimate's error. Raise effort (--effort) to tell which is "
                "ahead."
            )
        if self.vi is not None:
            lines.append(
                f"The grouping is {self.vi:.3f} bits (VI) from the estimated partition, "
                f"{'inside' if self.in_ball else 'outside'} the 95% credible ball of radius "
                f"{self.radius:.3f}."
            )
            if self.two_log_bf < 0 and not self.in_ball:
                lines.append(
                    "So it predicts better than a model that must pay for its prior, and yet the "
                    "network points to a different partition."
                )
        if self.method == "harmonic":
            lines.append(
                "The harmonic mean can be far off, by much more than its standard error. The "
                "method 'evidence' is not."
            )
        return "\n".join(textwrap.fill(line, 100) for line in lines)


def _name(labels: Labels, otherwise: str) -> str:
    return f"the grouping {labels!r}" if isinstance(labels, str) else otherwise


def bayes_factor(
    fit: Source,
    labels: Labels,
    method: str = "evidence",
    *,
    effort: int = 1,
    seed: int | None = None,
    model: pm.Model | None = None,
) -> BayesFactor:
    """Test whether a grouping of your own explains the network as well as learned communities.

    It compares the fitted model with a block model on that grouping (Legramanti et al.).

    Parameters
    ----------
    fit : Fit, or the result of `pm.sample`
        A fit of `irm`, `mfm`, `finite` or `bcdc`.
    labels : str, Series, mapping or sequence
        Your grouping: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.
    method : {"evidence", "harmonic"}
        "evidence" uses `log_evidence`. "harmonic" is the paper's estimate, which can be far off.
    effort : int
        Multiplies the work. A larger one takes longer and gives a smaller standard error.
    seed : int, optional
        Makes the result repeatable.
    model : pymc.Model, optional
        The model that was sampled. Needed only with the result of `pm.sample`.

    Returns
    -------
    BayesFactor
        A negative ``two_log_bf`` favours your grouping.
    """
    require_choice("method", method, ["evidence", "harmonic"])
    model = model_of(fit, model)
    z = grouping(describe(model).network, labels)
    given, path = GivenGrouping(model, np.random.default_rng(seed))(z), None
    if method == "harmonic":
        path, se = harmonic_trajectory(fit, model)
        value = float(path[-1])
    else:
        value, se = log_evidence(fit, effort=effort, seed=seed, model=model)
    ball = credible_ball(
        label_draws(fit, describe(model).labels.prior.name), centre=getattr(fit, "labels", None)
    )
    return BayesFactor(
        2 * (value - given.value),
        2 * float(np.hypot(se, given.se)),
        "communities learned from the network",
        _name(labels, "the given grouping"),
        method,
        value,
        given.value,
        ball.distance(z),
        ball.radius,
        z in ball,
        None if path is None else 2 * (path - given.value),
    )


def covariate_bayes_factor(
    fit: Source, *, effort: int = 1, seed: int | None = None, model: pm.Model | None = None
) -> BayesFactor:
    """Test whether a model's covariates help to predict the network.

    Parameters
    ----------
    fit : Fit, or the result of `pm.sample`
        A fit of a block model with covariates, such as `bcdc`.
    effort : int
        Multiplies the work. A larger one takes longer and gives a smaller standard error.
    seed : int, optional
        Makes the result repeatable.
    model : pymc.Model, optional
        The model that was sampled. Needed only with the result of `pm.sample`.

    Returns
    -------
    BayesFactor
        A positive ``two_log_bf`` favours the model with the covariates over the same one without.
    """
    model, rng = model_of(fit, model), np.random.default_rng(seed)
    if not block_terms(model).covariates:
        raise InputError("This model has no covariates to test. Fit bcdc with some.")
    first, second = (
        log_evidence(
            fit, covariates=used, effort=effort, seed=int(rng.integers(2**31)), model=model
        )
        for used in (True, False)
    )
    names = "the model with the covariates", "the same model without them"
    se = 2 * float(np.hypot(first.se, second.se))
    return BayesFactor(
        2 * (first.value - second.value), se, *names, "evidence", first.value, second.value
    )


def _block_model(source: Source) -> pm.Model:
    if isinstance(source, pm.Model):
        return source
    is_fitted = isinstance(source, Mapping) or hasattr(source, "idata")  # a trace is a mapping
    return model_of(source, None) if is_fitted else irm(require_network(source))


def compare_groupings(source: Source, first: Labels, second: Labels) -> BayesFactor:
    """Test which of two groupings of your own explains the network better. It needs no fit.

    Parameters
    ----------
    source : Fit, pymc.Model or Network
        A fit or a model lends its likelihood. A network gets that of `irm`.
    first, second : str, Series, mapping or sequence
        The groupings: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.

    Returns
    -------
    BayesFactor
        A positive ``two_log_bf`` favours the first.
    """
    model = _block_model(source)
    likelihood = GivenGrouping(model, np.random.default_rng(0))
    one, other = (likelihood(grouping(describe(model).network, z)) for z in (first, second))
    names = _name(first, "the first grouping"), _name(second, "the second grouping")
    se = 2 * float(np.hypot(one.se, other.se))
    method = "evidence" if likelihood.has_unseen or likelihood.weights else "closed form"
    return BayesFactor(2 * (one.value - other.value), se, *names, method, one.value, other.value)


@dataclass(frozen=True, repr=False)
class PermutationTest:
    """The result of `permutation_test`. Print it for the verdict.

    Attributes
    ----------
    two_log_bf : ndarray
        Twice the log Bayes factor of the grouping against each shuffle. Under degree correction
        it takes a link for a count of 1, and an unobserved pair for 0. The test holds all the same.
    p_value : float
        The share of shuffles that do at least as well, counting the grouping itself as one.
    """

    two_log_bf: np.ndarray
    p_value: float

    def __repr__(self) -> str:
        return (
            f"The grouping explains the network better than {(self.two_log_bf > 1e-9).sum():,} of "
            f"{len(self.two_log_bf):,} shuffles of itself (p = {self.p_value:.3g}; median "
            f"2 log B = {np.median(self.two_log_bf):.1f})."
        )


def permutation_test(
    source: Source, labels: Labels, permutations: int = 999, seed: int | None = None
) -> PermutationTest:
    """Test whether a grouping explains the network better than random ones of the same sizes.

    Parameters
    ----------
    source : Fit, pymc.Model or Network
        A fit or a model lends its likelihood. A network gets that of `irm`.
    labels : str, Series, mapping or sequence
        Your grouping: the name of a node attribute, groups by node id, or one group for each node
        in the order of ``net.ids``.
    permutations : int
        The number of shuffles.
    seed : int, optional
        Makes the result repeatable.

    Returns
    -------
    PermutationTest
        With its ``p_value``.
    """
    model, rng = _block_model(source), np.random.default_rng(seed)
    likelihood, z = GivenGrouping(model, rng), grouping(describe(model).network, labels)
    sides = np.split(z, [describe(model).network.n_rows])
    shuffled = [
        likelihood.quick(np.concatenate([rng.permutation(side) for side in sides]))
        for _ in range(require_count("permutations", permutations))
    ]
    factors = 2 * (likelihood.quick(z) - np.array(shuffled))
    return PermutationTest(factors, float((1 + (factors <= 1e-9).sum()) / (1 + permutations)))
