"""One rule chooses the form of the weights, whatever their unit and the way in."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pymc_sbm as sbm
from pymc_sbm.models.graph.recipe import recipe_of

pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")
SHORT = {"draws": 100, "tune": 100, "chains": 2, "cores": 1, "seed": 1, "progress": False}
SIDES = np.arange(60) % 3
SAME = SIDES[:, None] == SIDES


def symmetric(matrix):
    return sbm.Network.from_adjacency(np.triu(matrix, 1) + np.triu(matrix, 1).T, weights=True)


def form_of(model):
    return recipe_of(model).settings["weights"]


def heavy_tailed():
    net = sbm.simulate.block_model([40, 40], [[0.3, 0.03], [0.03, 0.3]], seed=1)
    return replace(net, weights=np.ceil(np.random.default_rng(1).lognormal(1, 1.2, net.n_edges)))


@pytest.mark.slow
def test_heavy_whole_weights_make_no_communities(command):
    net = heavy_tailed()
    fits = [sbm.fit(sbm.mfm(net), **SHORT), sbm.find_communities(net, **SHORT)]
    rows = "".join(f"{i},{j},{weight}\n" for (i, j), weight in zip(net.edges, net.weights))
    Path("edges.csv").write_text("source,target,weight\n" + rows)
    short = "--draws 100 --tune 100 --chains 2 --cores 1 --seed 1"
    command(*f"fit edges.csv --weights --model irm --out o {short}".split())
    for fit in [*fits, sbm.load("o")]:
        assert fit.labels.nunique() == 2 and form_of(fit.model) == "lognormal"
        assert "taken as log-normal" in " ".join(fit.summary().split())


COMPLETE = {
    "correlations": lambda rng: np.corrcoef(
        rng.normal(size=(3, 200))[SIDES] + rng.normal(size=(60, 200))
    ),
    "normal": lambda rng: rng.normal(5 + 2 * SAME),
    "lognormal": lambda rng: rng.lognormal(SAME),
    "p_values": lambda rng: rng.random(SAME.shape) ** (1 + 30 * SAME),
    "signed": lambda rng: rng.lognormal(0 * SAME) * np.sign(rng.normal(2 * SAME - 1)),
}
FORMS = {"correlations": "real", "normal": "real", "p_values": "lognormal"}


@pytest.mark.parametrize("kind", COMPLETE)
def test_the_form_follows_the_data_and_not_the_seed_or_the_unit(kind):
    for seed, unit in enumerate([1, 1e-100, 1e100]):
        net = symmetric(unit * COMPLETE[kind](np.random.default_rng(seed)))
        assert net.n_nodes == 60 and form_of(sbm.mfm(net)) == FORMS.get(kind, kind)


def test_each_layer_has_its_own_form():
    net = symmetric(COMPLETE["normal"](np.random.default_rng(0)))
    signed = symmetric(COMPLETE["signed"](np.random.default_rng(0)))
    layers = [signed, net.without_weights()]
    assert form_of(sbm.mfm(net, layers=layers)) == ("real", "signed", None)
    assert form_of(sbm.mfm(net, layers=layers, degree_corrected=True))[0] == "lognormal"
    with pytest.raises(sbm.InputError, match="2 forms, for 3 networks"):
        sbm.mfm(net, layers=layers, weights=["real", "signed"])


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-300, 1e-100, 1e250])
def test_the_unit_changes_nothing(unit):
    fit = sbm.fit(sbm.mfm(symmetric(unit * np.random.default_rng(0).lognormal(3 * SAME))), **SHORT)
    assert sbm.diagnostics.nmi(fit.labels, SIDES) == 1
    assert fit.check(20, seed=1).table.loc["weight_median", "p_value"] > 0.05


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_weights_over_the_whole_range_of_a_float():
    net = symmetric(10 ** np.random.default_rng(0).uniform(-300, 300, SAME.shape))
    fit = sbm.find_communities(net, **SHORT)
    assert fit.labels.nunique() == 1 and np.isfinite(sbm.waic(fit, 10).elpd)
    assert np.isfinite(fit.check(5).table.to_numpy()).all()


def test_what_a_float_cannot_hold_is_refused():
    with pytest.raises(sbm.InputError, match="larger unit"):
        symmetric(np.full(SAME.shape, 1e308))
    with pytest.raises(sbm.InputError, match="Change their unit"):
        sbm.mfm(symmetric(1e-200 * COMPLETE["normal"](np.random.default_rng(0))))


def test_a_similarity_in_an_extreme_unit_is_rescaled():
    net, densities = sbm.simulate.calf_design(30, 2, seed=1), []
    for unit, standardize in ((1e-6, True), (1e6, True), (1e6, False)):
        own = replace(net, nodes=net.nodes[["x1", "x2"]] * unit)
        model = sbm.calf(own, 2, ["x1", "x2"], standardize=standardize)
        point = model.initial_point(random_seed=0) | {"slopes": np.ones(3)}
        densities.append(model.compile_logp(mode="FAST_COMPILE")(point))
    assert densities[0] == pytest.approx(densities[1]) and densities[2] < 100 * densities[1]


@pytest.mark.slow
def test_an_edge_partition_model_takes_weights_for_counts_only_if_told_to():
    net = heavy_tailed()
    fit = sbm.fit(sbm.gp_epm(net, 20), **SHORT | {"tune": 300})
    assert fit.labels.nunique() == 2 and "only the links are used" in fit.summary()
    assert fit.network.fingerprint() == net.fingerprint()
    assert sbm.gp_epm(net, 20, weights="counts")["edges"].owner.op.models_weights
