"""A trace whose observations are the pairs of nodes, as ArviZ's LOO and predictive plots need."""

from typing import Any

import numpy as np
import xarray as xr

from pymc_sbm.diagnostics.comparison.waic import Pairs, layers_of, pairs_to_score
from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.models.libraries.for_arviz import Trace, groups_of, make_idata
from pymc_sbm.networks.errors import require_count
from pymc_sbm.networks.memory import require_memory

_TYPES = {"links": np.int8, "counts": np.int64, "real weights": np.float64}


def pairwise_trace(fit: Fitted, thin: int, seed: int | None) -> Trace:
    """`Fit.to_arviz` describes it."""
    every, rng = slice(None, None, require_count("thin", thin)), np.random.default_rng(seed)
    groups = {
        name: data.isel(draw=every, missing_dims="ignore")
        for name, data in groups_of(fit.idata).items()
    }
    posterior, layers = groups["posterior"], layers_of(make_idata(groups), fit.model)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    count = sum(laws.network.n_pairs for laws in layers)
    require_memory(
        (28 * shape[0] * shape[1] + 100) * count,
        f"Keeping {count:,} pairs in each of {shape[0] * shape[1]:,} draws",
        "Keep fewer draws with thin=, or use sbm.compare and fit.check(), which keep none.",
    )
    scores, replicates, observed = {}, {}, {}
    for laws in layers:
        pairs, outcome = pairs_to_score(laws, np.inf), laws.op.outcome
        score = np.empty((*shape, len(pairs.first)))
        replicate = np.empty(score.shape, _TYPES[outcome])
        for index, law in zip(np.ndindex(shape), laws.drawn(shape[0] * shape[1])):
            score[index] = law.log_likelihood(*pairs[:3])
            replicate[index] = _replicate(law, pairs, outcome, rng)
        scores[laws.name] = pairs.labelled(laws.name, score)
        replicates[laws.name] = pairs.labelled(laws.name, replicate)
        observed[laws.name] = pairs.labelled(laws.name, pairs.values.astype(replicate.dtype))
    # ArviZ's plots expect a replicate of all that is observed, so covariates go elsewhere.
    rest = groups.get("observed_data", xr.Dataset()).drop_vars(list(observed), errors="ignore")
    if rest.data_vars:
        groups["constant_data"] = rest.merge(groups.get("constant_data", {}), compat="override")
    samples = {dim: posterior[dim].values for dim in ("chain", "draw")}
    groups["log_likelihood"] = xr.Dataset(scores, samples)
    groups["posterior_predictive"] = xr.Dataset(replicates, samples)
    groups["observed_data"] = xr.Dataset(observed)
    return make_idata(groups)


def _replicate(law: Any, pairs: Pairs, outcome: str, rng: np.random.Generator) -> np.ndarray:
    if outcome == "counts":
        return rng.poisson(law.rate(pairs.first, pairs.second))
    linked = rng.random(len(pairs.first)) < law.probability(pairs.first, pairs.second)
    if outcome == "links":
        return linked
    slope, curvature = law.natural[2:, law.z[pairs.first], law.z[pairs.second]]
    variance = -0.5 / curvature
    return np.where(linked, rng.normal(slope * variance, np.sqrt(variance)), 0)
