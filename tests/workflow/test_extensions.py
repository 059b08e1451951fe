"""Each extension recovers what the plain model misses."""

import cases
import networkx as nx
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from exact import partitions
from scipy.special import softmax

import pymc_sbm as sbm
from pymc_sbm.diagnostics import nmi
from pymc_sbm.diagnostics.partitions.relabelling import renaming

pytestmark = pytest.mark.long

TRUTH = np.repeat([0, 1], 50)
SAME = TRUTH[:, None] == TRUTH


def score(model, truth=TRUTH):
    return nmi(
        sbm.fit(model, draws=150, tune=100, chains=2, cores=1, seed=1, progress=False).labels, truth
    )


def draw(chance, seed=1):
    return np.random.default_rng(seed).random((100, 100)) < chance


def test_degree_correction():
    popularity = np.tile([0.3, 1.7], 50)
    net = sbm.Network.from_adjacency(
        np.triu(draw(np.outer(popularity, popularity) * (0.08 + 0.25 * SAME)))
    )
    assert score(sbm.finite(net, 2)) + 0.3 < score(sbm.finite(net, 2, degree_corrected=True))


def test_direction():
    linked, flip = np.triu(draw(0.3), 1), draw(0.5, 2) & SAME
    arcs = (linked & ~flip) | (linked & flip).T
    assert score(sbm.mfm(sbm.Network.from_adjacency(arcs))) < 0.1
    assert score(sbm.mfm(sbm.Network.from_adjacency(arcs, directed=True))) > 0.9


@pytest.mark.parametrize("kind", ["counts", "real"])
def test_weights(kind):
    rng = np.random.default_rng(2)
    reals = draw(0.5) * rng.normal(SAME - 0.5, 0.7)
    matrix = np.triu(rng.poisson(8 + 2 * SAME) if kind == "counts" else reals)
    assert score(sbm.mfm(sbm.Network.from_adjacency(matrix != 0))) < 0.1
    assert score(sbm.mfm(sbm.Network.from_adjacency(matrix, weights=True))) > 0.9


def test_layers_are_joined_by_id():
    other = np.tile([0, 1], 50)
    first = sbm.Network.from_adjacency(np.triu(draw(0.05 + 0.4 * SAME)))
    edges = np.argwhere(np.triu(draw(0.05 + 0.4 * (other[:, None] == other), 2), 1))
    second = sbm.Network.from_edges(edges[::-1])
    four = 2 * TRUTH + other
    assert score(sbm.mfm(first), four) < 0.7 < 0.95 < score(sbm.mfm(first, layers=[second]), four)


def test_assortative():
    """The larger signal is between two sides; the dense groups cut across them."""
    side = np.tile([0, 1], 50)
    net = sbm.Network.from_adjacency(
        np.triu(draw(0.02 + 0.5 * (side[:, None] != side) + 0.25 * SAME))
    )
    assert score(sbm.finite(net, 2)) < 0.1
    truth = np.repeat(np.arange(10), 10)
    net = sbm.Network.from_adjacency(np.triu(draw(0.1 + 0.5 * (truth[:, None] == truth))))
    assert score(sbm.irm(net), truth) + 0.1 < score(sbm.irm(net, assortative="homogeneous"), truth)


def test_known_labels():
    net = sbm.Network.from_adjacency(np.triu(draw(0.1 + 0.07 * SAME)))
    known = {node: "ab"[TRUTH[node]] for node in range(100) if node % 4}
    fit = sbm.fit(sbm.finite(net, 2, known=known), draws=150, cores=1, seed=1, progress=False)
    assert (fit.idata.posterior["z"].values[..., list(known)] == TRUTH[list(known)]).all()
    assert np.mean((fit.idata.posterior["z"].values == TRUTH)[..., ::4]) > 0.6
    assert score(sbm.finite(net, 2)) < 0.1


def test_refused_combinations():
    net = sbm.Network.from_adjacency(cases.matrix(cases.REALS, hidden=True), weights=True)
    with pytest.raises(sbm.InputError, match="real weights"):
        sbm.irm(net, degree_corrected=True, weights="real")


def test_political_blogs(shared):
    net = sbm.read_network(shared / "files" / "polblogs.gml")
    largest = sorted(max(nx.connected_components(nx.Graph(net.edges.tolist())), key=len))
    net = sbm.Network.from_adjacency(net.adjacency()[largest][:, largest], net.nodes.iloc[largest])
    assert score(sbm.finite(net, 2, degree_corrected=True), net.nodes["value"]) >= 0.70


@pytest.mark.parametrize("family", [cases.bernoulli, cases.degree_corrected])
def test_a_newcomer_against_enumeration(family):
    """The fifth node, given the first four's posterior, as a model of all five has it."""
    plain = family is cases.bernoulli
    values = cases.matrix()
    if plain:
        values[0, 4] = values[4, 0] = np.nan
    with pm.Model() as model:
        z = sbm.CRP("z", 1.3, n=4)
        sbm.BlockNormal("x", z, [0.6, 0.9], 1.2, observed=cases.X[:4])
        sbm.BlockCategorical("party", z, 0.5, observed=cases.PARTY[:4])
        distribution, options = cases.FAMILIES[family]
        net = sbm.Network.from_adjacency(values[:4, :4], weights=not plain)
        distribution("edges", z, 0.6, 1.4, observed=net, **options)
    fit = sbm.fit(model, draws=1000, cores=1, seed=1, progress=False)
    found = fit.assign({"x": cases.X[4], "party": 2}, {3: 2}, [1, 2] if plain else "rest")
    states = partitions(5)
    factors = [
        cases.PRIORS["crp"][1],
        cases.normal,
        cases.categorical,
        lambda z: family(z, values, False, None),
    ]
    exact, labels = softmax([sum(f(z) for f in factors) for z in states]), fit.labels.to_numpy()
    names = [np.append(renaming(z[:4], labels), labels.max() + 1)[z[4]] for z in states]
    np.testing.assert_allclose(found, np.bincount(names, exact), atol=0.03)


def test_a_newcomers_attributes_are_given_in_their_own_units():
    nodes = pd.DataFrame(
        {"year": 1900 + 50 * TRUTH + np.arange(100) % 9, "side": np.array(["l", "r"])[TRUTH]}
    )
    net = sbm.Network.from_adjacency(np.triu(draw(0.05 + 0.4 * SAME)), nodes)
    fit = sbm.fit(sbm.bcdc(net, ["year", "side"]), draws=50, cores=1, seed=1, progress=False)
    assert fit.assign({"year": 1954})[fit.labels[99]] > 0.95
    assert fit.assign({"side": "l"})[fit.labels[0]] > 0.95
    assert fit.assign(links=[60, 70, 80])[fit.labels[99]] > 0.95
    with pytest.raises(sbm.InputError, match="Did you mean 'year'"):
        fit.assign({"yaer": 1954})


def test_the_posterior_of_mfms_components():
    """Without data it is the prior: Poisson, and at least 1."""
    from scipy import stats

    net = sbm.Network.from_adjacency(np.full((5, 5), np.nan))
    found = sbm.fit(sbm.mfm(net, rate=3), cores=1, seed=1, progress=False).n_components
    np.testing.assert_allclose(found, stats.poisson(3).pmf(found.index) / -np.expm1(-3), atol=0.02)
