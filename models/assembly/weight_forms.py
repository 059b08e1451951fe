"""The one rule by which the builders, `find_communities` and the command choose `weights=`."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy
from threadpoolctl import threadpool_limits

from pymc_sbm.models.distributions.networks.edge_families import require_form
from pymc_sbm.models.distributions.networks.poisson import are_counts, count_dispersion
from pymc_sbm.models.distributions.weights.base import sizes_vary
from pymc_sbm.networks.errors import InputError, counted
from pymc_sbm.networks.network import Network, is_nearly_complete

Weights = str | Sequence[str | None] | None  # one form for all layers, or one for each


class _Form(NamedTuple):
    weights: str | None
    reason: str  # as the end of "the weights are ..."


def by_layer(weights: Weights, count: int) -> list[str | None]:
    forms: list[Any] = list(weights) if isinstance(weights, list | tuple) else [weights] * count
    if len(forms) != count:
        raise InputError(
            f"weights= has {counted(len(forms), 'form')}, for {counted(count, 'network')}. Give "
            "one for the network and each of its layers, or one for all."
        )
    for form in forms:
        require_form(form)
    return forms


def choose_weights(
    networks: Sequence[Network], degree_corrected: bool, has_pairs: bool
) -> tuple[Weights, list[str]]:
    """The value of `weights=`, and a remark on each network that has any."""
    forms = [_form_for(net, degree_corrected, has_pairs) for net in networks]
    names, reasons = tuple(form.weights for form in forms), []
    for number, form in enumerate(forms, 1):
        if form.weights:
            of_which = f" of network {number}" * (len(forms) > 1)
            reasons.append(f"the weights{of_which} are {form.reason}")
    return names[0] if len(set(names)) == 1 else names, reasons


def _form_for(net: Network, degree_corrected: bool, has_pairs: bool) -> _Form:
    """Whether weights are whole numbers depends on their unit. So that is asked only if the model
    `has_pairs`, whose covariates can explain counts."""
    if (weights := net.weights) is None or not net.n_edges:
        return _Form(None, "")
    if has_pairs and are_counts(weights) and not count_dispersion(net):
        return _Form("counts", "taken as counts, so that the covariates explain them too")
    if not (degree_corrected or has_pairs) and _are_normal(net, weights):
        why = "nearly every pair has one, and a normal distribution suits them better"
        return _Form("real", f"taken as real measurements, because {why}")
    if negative := (weights < 0).mean():
        share = f"{negative:.0%}" if negative >= 0.01 else "some"
        return _Form("signed", f"taken as signed, because {share} of them are negative")
    if not sizes_vary(net):
        return _Form("lognormal", "all equal, so they add nothing to the links")
    return _Form("lognormal", "taken as log-normal, because they are positive")


def _are_normal(net: Network, weights: np.ndarray) -> bool:
    """In a table of all pairs most values may be noise about 0, which logarithms would stretch.
    Both forms are scored within the same rough blocks, since a mixture of blocks fits neither."""
    if not (is_nearly_complete(net) and sizes_vary(net)):
        return False
    z = _rough_groups(net, weights)[net.edges]
    first, second = (z if net.directed else np.sort(z, axis=1)).T
    blocks = np.unique(first * (z.max() + 1) + second, return_inverse=True)[1]
    largest, sizes = np.abs(weights).max(), np.bincount(blocks)
    logs, positive = np.log(np.abs(weights)) - np.log(largest), np.bincount(blocks, weights > 0)

    def log_likelihood(values: np.ndarray) -> float:
        """Up to a constant. Each block's variance is drawn to the others' by one more value."""
        squares = np.bincount(blocks, (values - (np.bincount(blocks, values) / sizes)[blocks]) ** 2)
        usual = squares.sum() / len(values) + 1e-12 * values.var()
        return -sizes @ np.log((squares + usual) / sizes) / 2

    of_signs = sum(xlogy(own, own / sizes).sum() for own in (positive, sizes - positive))
    return bool(log_likelihood(weights / largest) > log_likelihood(logs) - logs.sum() + of_signs)


def _rough_groups(net: Network, weights: np.ndarray) -> np.ndarray:
    """By k-means on the ranks of the weights, which favour neither form."""
    from sklearn.cluster import KMeans

    n, (first, second) = net.n_nodes, net.edges.T
    ranks = pd.Series(weights).rank(pct=True).to_numpy(np.float32)
    table = np.full((net.n_rows or n, n - net.n_rows), 0.5, np.float32)
    table[first, second - net.n_rows] = ranks
    if net.two_mode:
        sides = [table, table.T]
    elif net.directed:
        sides = [np.hstack([table, table.T])]
    else:
        table[second, first] = ranks
        sides = [table]
    groups = []
    with threadpool_limits(1):  # so that sums round alike on every machine
        for rows in sides:
            k = min(math.isqrt(len(rows)), len(np.unique(rows, axis=0)))
            groups.append(KMeans(k, n_init=1, max_iter=20, random_state=0).fit_predict(rows))
    return np.concatenate(groups).astype(np.int64)
