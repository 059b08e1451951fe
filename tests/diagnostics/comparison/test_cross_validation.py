"""Where WAIC would mislead, `compare` hides pairs and fits again, or does not rank."""

from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy.special import betaln

import pymc_sbm as sbm
from pymc_sbm.diagnostics.comparison import cross_validation
from pymc_sbm.diagnostics.comparison.cross_validation import Refit, cross_validated
from pymc_sbm.diagnostics.comparison.waic import pairs_to_score, pointwise_waic
from pymc_sbm.diagnostics.laws.layers import layers_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")]
SHORT = {"draws": 100, "tune": 100, "chains": 2, "cores": 1, "seed": 1, "progress": False}
SPARSE = sbm.simulate.block_model([40, 40], 0.005 + 0.05 * np.eye(2), seed=1)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setattr(cross_validation, "usable_cores", lambda: 1)


def held_out(fit):
    layers = layers_of(fit, None)
    return cross_validated(Refit.of(fit, None), layers, pointwise_waic(layers), None).elpd


def test_each_pair_is_scored_by_the_other_folds(monkeypatch):
    """With one community, that has a closed form. The draws come in several stretches."""
    monkeypatch.setattr(cross_validation, "_HELD_BYTES", 5_000)
    net = sbm.simulate.block_model([20], [[0.3]], seed=1)
    fit = sbm.fit(sbm.finite(net, 1), **SHORT | {"draws": 500})
    first, second, linked, _ = pairs_to_score(layers_of(fit, None)[0], np.inf)
    folds = cross_validation._fold_of(net, np.column_stack([first, second]))
    a, b = (
        1 + np.array([own[folds != fold].sum() for fold in folds]) for own in (linked, 1 - linked)
    )
    assert held_out(fit) == pytest.approx(
        betaln(a + linked, b + 1 - linked) - betaln(a, b), abs=0.02
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "build", [lambda nets: sbm.dynamic(nets, 3), lambda nets: sbm.mfm(nets[0], layers=nets[1:])]
)
def test_times_and_layers(build):
    nets = [sbm.simulate.block_model([12, 12], 0.1 + 0.7 * np.eye(2), seed=seed) for seed in (1, 2)]
    fit = sbm.fit(build(nets), **SHORT | {"draws": 40, "tune": 20})
    assert held_out(fit).sum() == pytest.approx(sbm.waic(fit).elpd, rel=0.06)


@pytest.fixture(scope="module")
def fits():
    return {
        "epm": sbm.fit(sbm.gp_epm(SPARSE, 10), **SHORT),
        "mfm": sbm.fit(sbm.mfm(SPARSE), **SHORT),
    }


def test_an_edge_partition_model_is_not_flattered(fits):
    table = sbm.compare(fits, progress=False)
    assert list(table.index) == ["mfm", "epm"] and set(table["method"]) == {"cross-validation"}
    assert table.loc["epm", "elpd_waic"] < sbm.waic(fits["epm"]).elpd - 20
    assert table.loc["mfm", "elpd_waic"] == pytest.approx(sbm.waic(fits["mfm"]).elpd, abs=5)


def test_a_model_written_by_hand_is_then_not_ranked(fits):
    with pm.Model() as model:
        sbm.BlockBernoulli("edges", sbm.CRP("z", n=80), observed=SPARSE)
    with pytest.warns(UserWarning, match="not ranked.*'own' cannot be cross-validated"):
        table = sbm.compare({"epm": fits["epm"], "own": sbm.fit(model, **SHORT)})
    assert table["rank"].isna().all() and table["elpd_waic"].isna().tolist() == [True, False]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_arviz_ranks_forms_of_whole_weights_as_compare_does():
    rng, sides = np.random.default_rng(1), np.arange(40) // 20
    counts = np.triu(rng.poisson(np.where(sides[:, None] == sides, 2, 0.5)), 1)
    net = sbm.Network.from_adjacency(counts + counts.T, weights=True)
    fits = {
        own: sbm.fit(sbm.mfm(net, weights=own), **SHORT) for own in ("real", "lognormal", "counts")
    }
    ours = sbm.compare(fits)
    theirs = az.compare({name: fit.to_arviz() for name, fit in fits.items()})
    assert list(theirs.index) == list(ours.index) and ours.index[0] == "counts"
    assert theirs["elpd_diff"].abs().to_numpy() == pytest.approx(ours["elpd_diff"], abs=5)
    halves = replace(net, weights=net.weights + 0.5)
    assert not sbm.mfm(halves, weights="real")["edges"].owner.op.rounds_weights
