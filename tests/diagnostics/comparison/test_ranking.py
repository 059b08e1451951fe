"""`compare` ranks models as cross-validation does."""

from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.special import expit, logsumexp

import pymc_sbm as sbm
from pymc_sbm.diagnostics.laws.layers import layer_of

pytestmark = [
    pytest.mark.exhaustive,
    pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning", "ignore:The truncation"),
]

N = 60
GROUPS, PLACES = np.arange(N) % 3, np.linspace(0, 3, N)
SAME, DISTANCE = GROUPS[:, None] == GROUPS, np.abs(PLACES[:, None] - PLACES)
FAMILIES = {
    "plain": sbm.mfm,
    "degree-corrected": partial(sbm.mfm, degree_corrected=True),
    "overlapping": partial(sbm.gp_epm, k_max=10),
    "calf": lambda net: sbm.calf(net, 2, similarity=DISTANCE),
}


def rates_of(family, rng):
    """Of Poisson counts. A link is a count above 0."""
    theta, phi = rng.uniform(0.15, 1.5, N), 1.3 * rng.dirichlet(np.full(3, 0.5), N)
    slopes = np.where(GROUPS[:, None] % 2 == GROUPS % 2, -1.0, -3.0)
    return {
        "plain": np.array([[1.5, 0.05, 0.5], [0.05, 0.05, 1], [0.5, 1, 0.1]])[GROUPS][:, GROUPS],
        "degree-corrected": np.outer(theta, theta) * np.where(SAME, 0.1, 1.5),
        "overlapping": phi @ phi.T,
        "calf": -np.log(expit(-slopes * DISTANCE - theta[:, None] - theta)),
    }[family]


def network(upper, weights):
    upper = np.triu(upper, 1).astype(float)
    return sbm.Network.from_adjacency(upper + upper.T, weights=weights)


def fitted(model):
    return sbm.fit(model, 200, 150, 1, 1, 1, progress=False)


def cross_validated(build, net, folds):
    """Each pair's log predictive probability, from the fit to the other folds."""
    pairs = np.column_stack(np.triu_indices(net.n_nodes, 1))
    values, fold = np.zeros(len(pairs)), np.random.default_rng(0).permutation(len(pairs)) % folds
    linked = np.searchsorted(net.keys(pairs), net.keys(net.edges))
    values[linked], scores = 1 if net.weights is None else net.weights, np.empty(len(pairs))
    for hidden in (fold == own for own in range(folds)):
        kept = ~hidden[linked]
        weights = None if net.weights is None else net.weights[kept]
        train = replace(net, edges=net.edges[kept], weights=weights, unobserved=pairs[hidden])
        laws = layer_of(fitted(build(train)), None, None).drawn(200)
        logs = [law.log_likelihood(*pairs[hidden].T, values[hidden]) for law in laws]
        scores[hidden] = logsumexp(logs, axis=0) - np.log(len(logs))
    return scores


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("source", "counts"),
    [
        (name, counts)
        for counts in (False, True)
        for name in FAMILIES
        if not counts or name != "calf"
    ],
)
def test_each_pair_of_families_on_data_from_each(source, counts):
    rng = np.random.default_rng(1)
    net = network(rng.poisson(rates_of(source, rng)), counts)
    families = FAMILIES
    if counts:
        families = {name: partial(FAMILIES[name], weights="counts") for name in list(FAMILIES)[:3]}
    waic = sbm.compare({name: fitted(own(net)) for name, own in families.items()})["elpd_waic"]
    scores, decided = {name: cross_validated(own, net, 5) for name, own in families.items()}, 0
    for first, second in combinations(families, 2):
        gap = scores[first] - scores[second]
        if abs(gap.sum()) > 2 * gap.std() * np.sqrt(len(gap)):  # else it ranks them by chance
            assert (waic[first] > waic[second]) == (gap.sum() > 0), (first, second)
            decided += 1
    assert decided


@pytest.mark.parametrize("seed", range(3))
def test_degree_correction_wins_where_degrees_vary(seed):
    rng, groups = np.random.default_rng(seed), np.repeat(range(3), 30)
    theta = rng.uniform(0.2, 1, 90)
    chances = np.outer(theta, theta) * np.where(groups[:, None] == groups, 0.9, 0.25)
    net, build = network(rng.random((90, 90)) < chances, False), FAMILIES["degree-corrected"]
    table = sbm.compare({"plain": fitted(sbm.mfm(net)), "corrected": fitted(build(net))})
    assert table.index[0] == "corrected"
    # Cross-validation learns from a tenth less, which costs it a little.
    assert table["elpd_waic"].iloc[0] == pytest.approx(
        cross_validated(build, net, 10).sum(), abs=20
    )
