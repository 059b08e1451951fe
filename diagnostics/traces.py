"""What a fit adds to its trace: figures that ignore how labels are named, and coordinates."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import gammaln

from pymc_sbm.diagnostics.arviz_versions import Trace, groups_of, make_idata
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.models.arrays import TINY
from pymc_sbm.models.graph.recipe import node_coordinate
from pymc_sbm.networks.pairs import count_pairs
from pymc_sbm.networks.timeline import Timeline


def log_densities(trace: Trace, model: pm.Model | None) -> np.ndarray | None:
    """By chain and draw: what the labels' step recorded, or else the model's joint density."""
    stats = getattr(trace, "sample_stats", {})
    for name in ("partition_logp", "network_logp", "logp"):
        if name in stats and stats[name].ndim == 2:
            return stats[name].values
    if model is None:
        return None
    shape = trace.posterior.sizes["chain"], trace.posterior.sizes["draw"]
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    return np.reshape([logp(point) for point in points(trace, model, shape[0] * shape[1])], shape)


def factor_log_likelihoods(trace: Trace, model: pm.Model) -> np.ndarray:
    """log p(network) in each draw of an edge partition model, without visiting the non-edges."""
    shape = trace.posterior.sizes["chain"], trace.posterior.sizes["draw"]
    if "logp" in getattr(trace, "sample_stats", {}):
        return trace.sample_stats["logp"].values
    laws = layer_of(trace, model, None)
    net, totals = laws.network, []
    listed = np.concatenate([net.edges, net.unobserved]).T
    law: Any
    for law in laws.drawn(shape[0] * shape[1]):
        rates = law.rate(*listed)
        linked = rates[: net.n_edges] + TINY
        everything = law.strengths().sum() / 2 + law.background * count_pairs(net.n_nodes, False)
        if net.weights is not None:
            own = net.weights * np.log(linked) - gammaln(net.weights + 1)
        else:
            own = linked + np.log(-np.expm1(-linked))
        totals.append(own.sum() - everything + rates[net.n_edges :].sum())
    return np.reshape(totals, shape)


def with_traces(
    trace: Trace, values: dict[str, np.ndarray | None], taken: Collection[str]
) -> Trace:
    """A trace that has them in ``posterior``, unless the name is taken, and in ``sample_stats``."""
    groups = groups_of(trace)
    posterior = groups["posterior"]
    new = {name: (("chain", "draw"), own) for name, own in values.items() if own is not None}
    samples = {dim: posterior[dim].values for dim in ("chain", "draw")}
    stats = groups.get("sample_stats", xr.Dataset(coords=samples))
    groups["posterior"] = posterior.assign({k: v for k, v in new.items() if k not in taken})
    groups["sample_stats"] = stats.assign({k: v for k, v in new.items() if k not in stats})
    return make_idata(groups)


def with_cells(trace: Trace, line: Timeline | None) -> Trace:
    """With the time and the node of each cell. The plain names are taken by dimensions."""
    groups = groups_of(trace)
    if line is None or "cell" not in groups["posterior"].dims:
        return trace
    coords = {
        f"cell_{name}": ("cell", np.asarray(node_coordinate(values))[places])
        for name, values, places in (("time", line.times, line.time), ("node", line.ids, line.node))
    }
    return make_idata(groups | {"posterior": groups["posterior"].assign_coords(coords)})
