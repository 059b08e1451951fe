"""A trace whose observations are the pairs of nodes, as ArviZ's LOO and predictive plots need."""

import numpy as np
import pymc as pm
import xarray as xr

from pymc_sbm.diagnostics.arviz_versions import Trace, groups_of, make_idata
from pymc_sbm.diagnostics.comparison.waic import by_layer, pairs_to_score
from pymc_sbm.diagnostics.laws.layers import layers_of
from pymc_sbm.networks.errors import require_count
from pymc_sbm.networks.memory import require_memory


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
