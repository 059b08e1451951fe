"""A term over pairs is read into a table that adds up to its logp, however it is written."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import pymc_sbm as sbm
from pymc_sbm.models.description.labels import Kind
from pymc_sbm.models.description.reading import Role, describe
from pymc_sbm.models.graph.starts import jittered
from pymc_sbm.networks.timeline import Slice, parent_cells
from pymc_sbm.samplers.blocks.moves.pair_table import PairTable

N, RNG = 7, np.random.default_rng(0)
FROM, TO = np.nonzero(~np.eye(N, dtype=bool))
COUNTS = RNG.poisson(1, (N, N))
Y, LINKS, X = COUNTS[FROM, TO], COUNTS.clip(0, 1), RNG.normal(size=len(FROM))
B = LINKS[FROM, TO]


def rate():
    return pm.Gamma("rate", 2, 1, shape=(3, 3))


def chance():
    return pm.Beta("p", 1, 1, shape=(3, 3))


def ends(table, z):
    return table[z[FROM], z[TO]]


def two_informants(z):
    p = ends(chance(), z)
    errors = pm.Binomial.dist(2, pm.Beta("errors", 1, 1, shape=2))
    return pm.Mixture("y", pt.stack([1 - p, p], axis=-1), errors, observed=Y.clip(0, 2))


def logp_of_laplace(value, centre):
    return -pt.abs(value - centre) - np.log(2)


OVER_PAIRS = {
    "bernoulli": lambda z: pm.Bernoulli("y", ends(chance(), z), observed=B),
    "data": lambda z: pm.Poisson(
        "y", rate()[z[pm.Data("i", FROM)], z[pm.Data("j", TO)]], observed=pm.Data("seen", Y)
    ),
    "matrix": lambda z: pm.Bernoulli("y", chance()[z[:, None], z[None, :]], observed=LINKS),
    "rows_then_columns": lambda z: pm.Poisson("y", rate()[z][:, z], observed=COUNTS),
    "masked": lambda z: pm.Poisson("y", rate()[z][:, z][~np.eye(N, dtype=bool)], observed=Y),
    "raveled": lambda z: pm.Poisson("y", rate()[z][:, z].ravel(), observed=COUNTS.ravel()),
    "one_hot": lambda z: pm.Poisson("y", pt.eye(3)[z] @ rate() @ pt.eye(3)[z].T, observed=COUNTS),
    "flat_index": lambda z: pm.Poisson("y", rate().ravel()[3 * z[FROM] + z[TO]], observed=Y),
    "zero_inflated": lambda z: pm.ZeroInflatedNegativeBinomial(
        "y", psi=pm.Beta("psi", 1, 1), mu=ends(rate(), z), alpha=pm.Gamma("a", 2, 1), observed=Y
    ),
    "hurdle": lambda z: pm.HurdleLogNormal(
        "y", ends(chance(), z), ends(rate(), z), 1, observed=Y * 0.7
    ),
    "ordinal": lambda z: pm.OrderedLogistic(
        "y", ends(rate(), z), np.array([0.0, 1.5]), observed=Y.clip(0, 2), compute_p=False
    ),
    "nominal": lambda z: pm.Categorical(
        "y", ends(pm.Dirichlet("p", np.ones((3, 3, 3))), z), observed=Y.clip(0, 2)
    ),
    "softmax": lambda z: pm.Categorical(
        "y", logit_p=ends(pm.Normal("b", shape=(3, 3, 3)), z), observed=Y.clip(0, 2)
    ),
    "mixture": two_informants,
    "two_values": lambda z: pm.Poisson(
        "y", ends(rate(), z)[:, None] * [1, 2], observed=np.column_stack([Y, B])
    ),
    "regression": lambda z: pm.Bernoulli(
        "y",
        logit_p=ends(rate(), z) * X + pm.Normal("u", shape=N)[FROM] + pm.Normal("b") * (X > 0),
        observed=B,
    ),
    "receiver_first": lambda z: pm.Normal("y", rate()[0][z[TO]] - 2.0 * z[FROM], observed=X),
    "censored": lambda z: pm.Censored(
        "y", pm.Normal.dist(ends(rate(), z)), 0, None, observed=X.clip(0)
    ),
    "custom": lambda z: pm.CustomDist("y", ends(rate(), z), logp=logp_of_laplace, observed=X),
    "at_times_impossible": lambda z: pm.Normal("y", 0, ends(rate(), z) - 1.7, observed=X),
    "potential": lambda z: pm.Potential("y", (X * ends(rate(), z)).sum() - pt.eq(z, 1).sum()),
    "latent": lambda z: pm.Gamma("y", ends(rate(), z), 1),
}
OTHERWISE = {
    "three_nodes": lambda z: pm.Normal("y", z[FROM] + z[TO] + z[0], observed=X),
    "centred": lambda z: pm.Normal("y", (r := ends(rate(), z)) - r.mean(), observed=X),
    "sizes": lambda z: pm.Normal("y", pt.eq(z[:, None], z).sum(axis=0)[FROM], observed=X),
    "indexed_by_label": lambda z: pm.Normal("y", z[z[FROM]], observed=X),
}


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def read(add, prior=lambda: pm.Categorical("z", np.ones(3) / 3, dims="node")):
    with pm.Model(coords={"node": range(N)}) as model:
        term = add(z := prior())
    return model, term, describe(model).labels_in(z)


@pytest.mark.parametrize("name", OVER_PAIRS)
def test_the_table_adds_up_to_the_logp(name):
    model, term, labels = read(OVER_PAIRS[name])
    assert labels.terms[term] is Kind.PAIRS
    table, logp = PairTable(model, labels, N), model.compile_logp([term])
    for seed in range(6):
        rng = np.random.default_rng(seed)
        point = jittered(model.initial_point(), rng) | {"z": rng.integers(1 + seed % 3, size=N)}
        found, expected = table.logp(point, point["z"]), logp(point)
        assert found == pytest.approx(expected) if np.isfinite(expected) else found < -1e29


@pytest.mark.parametrize("name", OTHERWISE)
def test_a_term_of_another_form_is_left_to_the_graph(name):
    model, term, labels = read(OTHERWISE[name])
    assert labels.terms[term] is Kind.OTHER
    assert not any(map(describe(model).role_of, model.free_RVs))


@pytest.mark.parametrize("name", ["bernoulli", "zero_inflated", "ordinal", "mixture", "masked"])
def test_pairs_with_the_same_value_share_a_row(name):
    model, term, labels = read(OVER_PAIRS[name])
    (factor,) = labels.factors[term]
    assert factor.n_rows == len(np.unique(factor.values))
    assert describe(model).role_of(model.free_RVs[1]) is Role.OWN_PARAMETER


@pytest.mark.parametrize("name", ["data", "matrix", "masked", "raveled", "receiver_first"])
def test_the_network_is_found_with_its_direction(name):
    values = {"matrix": B, "receiver_first": X}.get(name, Y)
    found = describe(read(OVER_PAIRS[name])[0]).network.dyads()
    np.testing.assert_array_equal(found, (FROM, TO, values))


def test_too_few_parameters_for_the_labels_are_refused():
    with pytest.raises(sbm.InputError, match="takes 3 labels, but it indexes an array with only 2"):
        read(lambda z: pm.Poisson("y", ends(rate()[:2, :2], z), observed=Y))


def test_labels_without_a_meaning_may_only_be_compared():
    def compared(z):
        return pm.Bernoulli("y", pt.switch(pt.eq(z[FROM], z[TO]), 0.7, 0.2), observed=B)

    def ordered(z):
        return pm.Bernoulli("y", pt.switch(z[FROM] < z[TO], 0.7, 0.2), observed=B)

    for add, kind in ((compared, Kind.PAIRS), (ordered, Kind.OTHER)):
        _, term, labels = read(add, lambda: sbm.CRP("z", n=N))
        assert labels.terms[term] is kind


def test_a_model_is_read_once_and_again_when_it_changes():
    model, _, labels = read(OVER_PAIRS["data"])
    assert describe(model).labels is labels
    pm.set_data({"seen": 2 * Y}, model=model)
    assert describe(model).network.weights.sum() == 2 * Y.sum()
    with model:
        pm.Potential("more", 1.0 * model["z"][0])
    assert describe(model).labels.terms[model["more"]] is Kind.NODES


def test_slices_depend_on_their_parent_in_a_chain_and_in_a_star():
    node, cells = np.array([0, 1, 1, 2, 0, 1]), [slice(0, 2), slice(2, 4), slice(4, 6)]
    for parents, expected in (
        ([None, 0, 1], [-1, -1, 1, -1, 0, 2]),
        ([None, 0, 0], [-1, -1, 1, -1, 0, 1]),
    ):
        assert parent_cells(list(map(Slice, cells, parents)), node).tolist() == expected
