"""Marginal likelihoods of the block models."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
import pymc as pm
from scipy.special import logsumexp

from pymc_sbm.diagnostics.comparison.hidden_counts import FilledLayer, log_gain
from pymc_sbm.diagnostics.comparison.weight_evidence import WeightEvidence
from pymc_sbm.diagnostics.draws import label_draws, model_of, points, spaced, trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.description.blocks import explicit_propensities, hyperparameters_of
from pymc_sbm.models.description.labels import Kind, LabelVariable
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.latent_counts import LatentCountsRV
from pymc_sbm.models.distributions.networks.regression import RegressionRV
from pymc_sbm.models.distributions.partitions.gibbs_type import FREE, PartitionRV
from pymc_sbm.models.graph.inspection import (
    Point,
    Reader,
    children,
    constant,
    inputs_of,
    observed_value,
    random_parents,
)
from pymc_sbm.models.graph.pymc_internals import quiet_libraries
from pymc_sbm.networks.errors import InputError, require_count
from pymc_sbm.samplers.blocks.chib import ReducedRuns

_REPLICATES = 8
_PRIOR_DRAWS = 4_000
_SIMULATED_DRAWS = 40  # of a harmonic mean, where each p(Y | z) takes a simulation


class Estimate(NamedTuple):
    """A number that was estimated by simulation.

    Attributes
    ----------
    value : float
        The estimate.
    se : float
        Its standard error.
    """

    value: float
    se: float


def block_terms(model: pm.Model) -> LabelVariable:
    z = describe(model).labels.prior
    terms = describe(model).labels_in(z)
    networks = [*describe(model).networks, *describe(model).weights]
    if not isinstance(z.owner.op, PartitionRV) or len(terms.layers) != len(networks):
        raise InputError(
            "Bayes factors need a block model whose link probabilities integrate out: irm, mfm, "
            "finite or bcdc. Fit one of those, or use compare."
        )
    if any(isinstance(rv.owner.op, RegressionRV) for rv in networks):
        raise InputError(
            "Bayes factors are not offered with covariates of pairs. To test a grouping, add it by "
            "same= (--same), and use compare on the fits with and without it."
        )
    return terms


class GivenGrouping:
    """log p(networks | z). Parameters that have priors are averaged over draws from those."""

    def __init__(self, model: pm.Model, rng: np.random.Generator) -> None:
        layers, self.rng = [rv for rv in block_terms(model).layers if rv.owner.op.is_of_links], rng
        self.weights = [WeightEvidence(model, rv) for rv in describe(model).weights]
        self.layers = [FilledLayer(rv.owner.op, observed_value(model, rv)) for rv in layers]
        self.has_unseen = any(layer.has_unseen for layer in self.layers)
        numbers = [hyperparameters_of(rv) for rv in layers]
        parameters = [value for own in numbers for value in own]
        if random_parents(model, [value for value in parameters if value.ndim]):
            raise InputError(
                "Bayes factors average over draws from the priors, and edge_prior='learned' has "
                "too many variables for that. Give edge_prior two numbers, or use compare."
            )
        if uncertain := random_parents(model, parameters):
            for rv in uncertain:
                users = set(children(model, rv)) - set(explicit_propensities(model))
                if not users <= set(layers) or random_parents(model, rv.owner.inputs):
                    raise InputError(
                        f"{rv.name!r} is shared between the network's prior and other terms, so "
                        "p(network | grouping) has no simple form. Fix it, or use compare."
                    )
            drawn = pm.draw(parameters, _PRIOR_DRAWS, random_seed=rng, mode="FAST_COMPILE")
            draws = list(map(list, zip(*drawn)))
        else:
            draws = [Reader(model, parameters)({})]
        self.values = [[list(islice(row, len(own))) for own in numbers] for row in map(iter, draws)]

    def _closed_forms(self, z: np.ndarray) -> np.ndarray:
        return np.array(
            [
                sum(layer.log_likelihood(z, own) for layer, own in zip(self.layers, values))
                for values in self.values
            ]
        )

    def quick(self, z: np.ndarray) -> float:
        """With the unseen counts of degree correction at 0, and the parameters of weights at their
        first values, which needs no simulation."""
        links = logsumexp(self._closed_forms(z)) - np.log(len(self.values))
        return float(links + sum(own.quick(z) for own in self.weights))

    def __call__(self, z: np.ndarray) -> Estimate:
        totals = self._closed_forms(z)
        shares, gain, error = np.exp(totals - totals.max()), 0.0, 0.0
        if self.has_unseen:
            gain, error = log_gain(self.layers, z, self.values, int(totals.argmax()), self.rng)
        for term in self.weights:
            value, se = term(z, self.rng)
            gain, error = gain + value, math.hypot(error, se)
        return Estimate(
            float(totals.max() + np.log(shares.mean()) + gain),
            math.hypot(shares.std() / shares.mean() / np.sqrt(len(shares)), error),
        )


def _closed_form_prior(model: pm.Model, terms: LabelVariable, z: np.ndarray) -> float | None:
    """log P(partition), if it has nothing to integrate over."""
    known, *parameters = (constant(model, value) for value in inputs_of(terms.prior))
    if terms.covariates or terms.others or any(value is None for value in parameters):
        return None
    op, total = terms.prior.owner.op, 0.0
    for side in op.sides(known, *parameters):
        for sign, labels in ((1, z[side.nodes]), (-1, side.known[side.known != FREE])):
            if len(sizes := np.unique(labels, return_counts=True)[1]):
                total += sign * op.log_partition(NUMPY, sizes, *side.parameters)
    return float(total)


def _iterations(n: int, both: bool) -> int:
    """Of each stage. Running `both` the posterior and the prior takes three times as many."""
    return int(
        np.clip(max(750 // n, 7500 // n**2), 20, 300) if both else np.clip(6000 // n, 30, 150)
    )


def log_evidence(
    fit: Source,
    *,
    covariates: bool = True,
    effort: int = 1,
    seed: int | None = None,
    model: pm.Model | None = None,
) -> Estimate:
    """Estimate the log probability of the network under a model, for Bayes factors of your own.

    If the model has covariates, the probability is given those.

    Parameters
    ----------
    fit : Fit, or the result of `pm.sample`
        A fit of `irm`, `mfm`, `finite` or `bcdc`.
    covariates : bool
        False gives the evidence of the same model without its covariates.
    effort : int
        Multiplies the work. A larger one takes longer and gives a smaller standard error.
    seed : int, optional
        Makes the result repeatable.
    model : pymc.Model, optional
        The model that was sampled. Needed only with the result of `pm.sample`.

    Returns
    -------
    Estimate
        A pair of ``value`` and ``se``.

    Notes
    -----
    For any partition z, p(Y) = p(Y | z) P(z) / P(z | Y). Both probabilities of z are estimated in
    stages, each of which holds a few more nodes at their labels in z, so z need never be drawn
    twice. The standard error is that of replicates from different posterior draws, in all chains.
    """
    model, rng = model_of(fit, model), np.random.default_rng(seed)
    terms, likelihood = block_terms(model), GivenGrouping(model, rng)
    terms = terms if covariates else terms.without(Kind.COVARIATE)
    values, errors, prior, effort = [], [], None, require_count("effort", effort)
    with quiet_libraries():
        posterior = ReducedRuns(model, covariates=covariates)
        starts = list(points(fit, model, _REPLICATES))
        for index in range(_REPLICATES):
            point = starts[index % len(starts)]
            # One tuning serves all replicates.
            if index == 0 or not covariates or len(starts) < _REPLICATES:
                point = posterior.tune(point, rng)
            point = posterior.likelier(point)
            z = point[posterior.key]
            before = _closed_form_prior(model, terms, z)
            iterations = effort * _iterations(len(z), both=before is None)
            if before is None:
                if prior is None:
                    prior = ReducedRuns(model, networks=False, covariates=covariates)
                    prior.tune(point, rng)
                before = prior.log_probability(point, 2 * iterations, rng)
            given = likelihood(z)
            values.append(given.value + before - posterior.log_probability(point, iterations, rng))
            errors.append(given.se)
    return Estimate(
        float(np.mean(values)),
        float(np.hypot(np.std(values, ddof=1) / np.sqrt(len(values)), np.mean(errors))),
    )


def harmonic_trajectory(fit: Source, model: pm.Model) -> tuple[np.ndarray, float]:
    """Legramanti et al., eq. 2.5: log p(Y) as the harmonic mean of p(Y | z), after each draw.

    The standard error is a jackknife over stretches of draws. It does not cover the bias.
    """
    layers, stats = block_terms(model).layers, getattr(trace_of(fit), "sample_stats", {})
    if describe(model).weights or any(isinstance(rv.owner.op, LatentCountsRV) for rv in layers):
        given = GivenGrouping(model, np.random.default_rng(0))
        z = label_draws(fit, describe(model).labels.prior.name)
        values = np.array([given(own).value for own in z[spaced(len(z), _SIMULATED_DRAWS)]])
    elif "network_logp" in stats and stats["network_logp"].ndim == 2:
        values = stats["network_logp"].values.ravel()
    else:
        readers = [
            (rv.owner.op, observed_value(model, rv), Reader(model, inputs_of(rv))) for rv in layers
        ]

        def log_likelihood(point: Point) -> float:
            inputs = [(op, table, read(point)) for op, table, read in readers]
            return sum(
                op.log_likelihood(NUMPY, z, table, *rest) for op, table, (z, *rest) in inputs
            )

        values = np.array([log_likelihood(point) for point in points(fit, model, 10**9)])
    trajectory = np.log(np.arange(1, len(values) + 1)) - np.logaddexp.accumulate(-values)
    stretches = np.array_split(np.arange(len(values)), min(20, len(values)))
    without = (
        [np.log(len(values) - len(s)) - logsumexp(-np.delete(values, s)) for s in stretches]
        if len(values) > 1
        else [np.nan]
    )
    return trajectory, float(np.std(without) * np.sqrt(len(without) - 1))
