"""Scores of pairs, for WAIC and for ArviZ. They are of the network alone, so all models compare."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_sbm.diagnostics.arviz_versions import Trace, add_group, groups_of, make_idata, make_waic
from pymc_sbm.diagnostics.draws import trace_of
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.diagnostics.laws.layers import layers_of
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.outcomes import LINKS
from pymc_sbm.models.graph.recipe import node_coordinate
from pymc_sbm.networks.errors import InputError, require_count
from pymc_sbm.networks.limits import require_memory
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs, pairs_of, ranked_pairs

ALL_PAIRS = 1_000_000  # beyond so many non-edges, a sample of half as many stands for them
_WORK = 100_000_000  # pairs times draws
_BATCH = 8

Fits: TypeAlias = Mapping[Any, Source | tuple[Source, pm.Model]]


class Pairs(NamedTuple):
    first: np.ndarray
    second: np.ndarray
    values: np.ndarray
    stands_for: np.ndarray  # 1, or more for a sampled non-edge

    def labelled(self, name: str, values: np.ndarray) -> xr.DataArray:
        """Values by pair, or by chain, draw and pair, with each pair's ends in the layer `name`."""
        dim = f"{name}_pair"
        ends = {f"{name}_source": (dim, self.first), f"{name}_target": (dim, self.second)}
        dims = ("chain", "draw", dim)[-values.ndim :]
        return xr.DataArray(values, {dim: np.arange(len(self.first)), **ends}, dims)


def by_layer(layers: list[PairLaws], arrays: list[xr.DataArray]) -> dict[str, xr.DataArray]:
    """The times of one term make one variable, since `az.loo` takes only one."""
    if (line := describe(layers[0].model).timeline) is None:
        return {laws.name: own for laws, own in zip(layers, arrays)}
    name = layers[0].name
    whole = xr.concat(arrays, dim := f"{name}_pair")
    times = np.repeat(node_coordinate(line.times), [own.sizes[dim] for own in arrays])
    return {name: whole.assign_coords({dim: np.arange(len(times)), f"{name}_time": (dim, times)})}


def pairs_to_score(laws: PairLaws, limit: float) -> Pairs:
    """The same pairs for every fit of one network."""
    net: Network = laws.network
    n, edges = net.n_nodes, net.keys(net.edges)
    total, non_edges = count_pairs(n, net.directed, net.n_rows), net.n_pairs - net.n_edges
    ranks = (
        np.arange(total)
        if non_edges <= limit
        else np.random.default_rng(0).choice(
            total, int(limit / 2 * total / non_edges), replace=False
        )
    )
    others = np.setdiff1d(
        net.keys(ranked_pairs(ranks, n, net.directed, net.n_rows)),
        np.append(edges, net.keys(net.unobserved)),
    )
    keys = np.append(edges, others)
    values, stands_for = np.zeros(len(keys)), np.ones(len(keys))
    values[: len(edges)] = 1 if laws.outcome == LINKS else net.weights
    stands_for[len(edges) :] = non_edges / max(len(others), 1)
    order = np.argsort(keys)
    first, second = np.ascontiguousarray(pairs_of(keys[order], n).T)
    return Pairs(first, second, values[order], stands_for[order])


def _log_likelihoods(laws: PairLaws, pairs: Pairs, draws: int) -> Iterator[np.ndarray]:
    return (law.log_likelihood(*pairs[:3]) for law in laws.drawn(draws))


class Pointwise(NamedTuple):
    elpd: np.ndarray
    penalty: np.ndarray
    stands_for: np.ndarray
    draws: int

    @property
    def at_stake(self) -> float:
        """The penalty of the pairs for which WAIC is unreliable by the rule of Vehtari et al.,
        which ArviZ applies too. A block model's WAIC is too high by less than that."""
        return float((self.penalty * self.stands_for)[self.penalty > 0.4].sum())

    @property
    def unreliable(self) -> bool:
        return self.at_stake > 0

    def total(self, values: np.ndarray) -> tuple[float, float, float]:
        """The sum over all pairs, its standard error, and the part of that from sampling pairs."""
        weights = self.stands_for
        total, sampling = weights @ values, 0.0
        for weight in np.unique(weights[weights > 1]):
            sampled = values[weights == weight]
            sampling += len(sampled) * weight * (weight - 1) * sampled.var()
        spread = weights @ (values - total / max(weights.sum(), 1)) ** 2
        return float(total), float(np.sqrt(spread + sampling)), float(np.sqrt(sampling))


def pointwise_waic(layers: list[PairLaws], draws: int | None = None) -> Pointwise:
    """Running sums, so that memory does not grow with the draws."""
    chosen = [pairs_to_score(laws, ALL_PAIRS) for laws in layers]
    if draws is None:
        draws = max(_WORK // max(sum(len(pairs.first) for pairs in chosen), 1), 200)
    parts = []
    for laws, pairs in zip(layers, chosen):
        rows, count, shift = _log_likelihoods(laws, pairs, require_count("draws", draws)), 0, None
        sums, squares = np.zeros((2, len(pairs.first)))
        log_sum = sums - np.inf
        while len(batch := np.array(list(islice(rows, _BATCH)))):
            shift = batch[0].copy() if shift is None else shift
            top = batch.max(axis=0)
            log_sum = np.logaddexp(log_sum, top + np.log(np.exp(batch - top).sum(axis=0)))
            batch -= shift
            count, sums, squares = (
                count + len(batch),
                sums + batch.sum(axis=0),
                squares + np.einsum("dp,dp->p", batch, batch),
            )
        variance = squares / count - (sums / count) ** 2
        parts.append([log_sum - np.log(count) - variance, variance, pairs.stands_for])
    elpd, penalty, stands_for = np.hstack(parts)
    return Pointwise(elpd, penalty, stands_for, count)


def waic(fit: Source, draws: int | None = None, *, model: pm.Model | None = None) -> Any:
    """Estimate how well a fit would predict new observations of its pairs, by WAIC.

    WAIC is the widely applicable information criterion. To rank several fits, use `compare`.
    WAIC flatters an edge partition model, so `compare` cross-validates those.

    Parameters
    ----------
    fit : Fit, or the result of `pm.sample`
        A fit of any model.
    draws : int, optional
        How many draws to use. By default all, or at least 200 evenly spaced ones if the network is
        large.
    model : pymc.Model, optional
        The model that was sampled. Needed only with the result of `pm.sample`.

    Returns
    -------
    ELPDData
        As ``az.compare`` takes it. ``elpd`` is the score on the log scale, where higher is better,
        ``se`` its standard error, and ``p`` the effective number of parameters.
    """
    found = pointwise_waic(layers_of(fit, model), draws)
    elpd, se, _ = found.total(found.elpd)
    by_pair = xr.DataArray(found.elpd * found.stands_for, dims="pair")
    return make_waic(
        elpd,
        se,
        found.total(found.penalty)[0],
        found.draws,
        found.unreliable,
        by_pair,
    )


def add_log_likelihood(fit: Source, *, model: pm.Model | None = None) -> Trace:
    """Add every pair's log-likelihood in every draw to a trace, for ``az.loo``.

    Parameters
    ----------
    fit : Fit, or the result of `pm.sample`
        Its trace is changed in place. `Fit.to_arviz` makes a copy instead.
    model : pymc.Model, optional
        The model that was sampled. Needed only with the result of `pm.sample`.

    Returns
    -------
    DataTree or InferenceData
        The trace, with the group ``log_likelihood``.
    """
    trace, layers = trace_of(fit), layers_of(fit, model)
    shape = trace.posterior.sizes["chain"], trace.posterior.sizes["draw"]
    needed = 20 * shape[0] * shape[1] * sum(laws.network.n_pairs for laws in layers)
    require_memory(needed, "The log-likelihood of every pair in every draw", "Use waic or compare.")
    arrays = []
    for laws in layers:
        pairs = pairs_to_score(laws, np.inf)
        values = np.empty((*shape, len(pairs.first)))
        for index, row in enumerate(_log_likelihoods(laws, pairs, shape[0] * shape[1])):
            values[divmod(index, shape[1])] = row
        arrays.append(pairs.labelled(laws.name, values))
    add_group(
        trace,
        "log_likelihood",
        xr.Dataset(
            by_layer(layers, arrays),
            {dim: trace.posterior[dim].values for dim in ("chain", "draw")},
        ),
    )
    return trace


def with_model(fit: Source | tuple[Source, pm.Model]) -> tuple[Source, pm.Model | None]:
    return fit if isinstance(fit, tuple) else (fit, None)


def layers_by_name(fits: Fits) -> dict[Any, list[PairLaws]]:
    """Of fits that can be compared."""
    if not isinstance(fits, Mapping) or not fits:
        raise InputError("compare takes fits by name, as in compare({'irm': fit1, 'mfm': fit2}).")
    layers = {name: layers_of(*with_model(fit)) for name, fit in fits.items()}
    for rivals in zip(*layers.values()):
        _require_like_outcomes(dict(zip(layers, rivals)))
    by_id = all(laws.has_ids for own in layers.values() for laws in own)
    (leader, expected), *rest = (
        (name, [_fingerprint(laws, by_id) for laws in own]) for name, own in layers.items()
    )
    for name, own in rest:
        if own != expected:
            raise InputError(
                f"{leader!r} and {name!r} are fits of different networks, so their WAIC cannot be "
                "compared. Fit both to the same nodes, in the same order, with the same pairs "
                "observed."
            )
    return layers


def _fingerprint(laws: PairLaws, by_id: bool) -> str:
    """Of what is scored."""
    net = laws.network.without_weights() if laws.outcome == LINKS else laws.network
    return (net if by_id else replace(net, nodes=net.nodes.reset_index(drop=True))).fingerprint()


def pointwise_by_name(fits: Fits) -> dict[Any, Pointwise]:
    return {name: pointwise_waic(own) for name, own in layers_by_name(fits).items()}


def _require_like_outcomes(rivals: dict[Any, PairLaws]) -> None:
    outcomes = {laws.scored_as.name: name for name, laws in rivals.items()}
    if len(outcomes) > 1:
        (first, leader), (second, name), *_ = outcomes.items()
        raise InputError(
            f"{leader!r} models {first} and {name!r} models {second}, so their WAIC cannot be "
            "compared. Give both the same weights=, or read the network without weights."
        )


def rank(found: Mapping[Any, Pointwise]) -> pd.DataFrame:
    ranked = sorted(found, key=lambda name: -found[name].total(found[name].elpd)[0])
    rows = []
    for place, name in enumerate(ranked):
        own = found[name]
        (elpd, se, sampling), (gap, gap_se, _) = (
            own.total(own.elpd),
            own.total(found[ranked[0]].elpd - own.elpd),
        )
        rows.append(
            [place, elpd, se, own.total(own.penalty)[0], gap, gap_se, sampling, own.unreliable]
        )
    return pd.DataFrame(
        rows,
        ranked,
        ["rank", "elpd_waic", "se", "p_waic", "elpd_diff", "dse", "subsampling_se", "warning"],
    )


def pairwise_trace(trace: Trace, model: pm.Model, thin: int, seed: int | None) -> Trace:
    """`Fit.to_arviz` describes it."""
    every, rng = slice(None, None, require_count("thin", thin)), np.random.default_rng(seed)
    groups = {
        name: data.isel(draw=every, missing_dims="ignore")
        for name, data in groups_of(trace).items()
    }
    posterior, layers = groups["posterior"], layers_of(make_idata(groups), model)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    count = sum(laws.network.n_pairs for laws in layers)
    require_memory(
        (28 * shape[0] * shape[1] + 100) * count,
        f"Keeping {count:,} pairs in each of {shape[0] * shape[1]:,} draws",
        "Keep fewer draws with thin=, or use sbm.compare and fit.check(), which keep none.",
    )
    scores, replicates, seen = [], [], []
    can_draw = all(laws.can_draw for laws in layers)
    for laws in layers:
        pairs = pairs_to_score(laws, np.inf)
        score = np.empty((*shape, len(pairs.first)))
        replicate = np.empty(score.shape, laws.outcome.dtype)
        for index, law in zip(np.ndindex(shape), laws.drawn(shape[0] * shape[1])):
            score[index] = law.log_likelihood(*pairs[:3])
            if can_draw:
                replicate[index] = law.draw(pairs.first, pairs.second, rng)
        scores.append(pairs.labelled(laws.name, score))
        replicates.append(pairs.labelled(laws.name, replicate))
        seen.append(pairs.labelled(laws.name, pairs.values.astype(replicate.dtype)))
    observed = by_layer(layers, seen)
    # ArviZ's plots expect a replicate of all that is observed, so covariates go elsewhere.
    rest = groups.get("observed_data", xr.Dataset()).drop_vars(list(observed), errors="ignore")
    if rest.data_vars:
        groups["constant_data"] = rest.merge(groups.get("constant_data", {}), compat="override")
    samples = {dim: posterior[dim].values for dim in ("chain", "draw")}
    groups["log_likelihood"] = xr.Dataset(by_layer(layers, scores), samples)
    if can_draw:
        groups["posterior_predictive"] = xr.Dataset(by_layer(layers, replicates), samples)
    groups["observed_data"] = xr.Dataset(observed)
    return make_idata(groups)
