"""Weights, from the choice of their form to predictions and files."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from sklearn.metrics import adjusted_mutual_info_score as ami

import pymc_sbm as sbm
from pymc_sbm.diagnostics.laws.layers import layer_of

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")]
SHORT = {"seed": 1, "draws": 100, "tune": 50, "chains": 2, "cores": 1, "progress": False}
Z = np.arange(60) // 20
SAME = Z[:, None] == Z


def planted(kind, directed=False):
    """A 35% chance of a link everywhere."""
    rng = np.random.default_rng(0)
    effects = rng.normal(0, 1.5, 60)
    values = (rng.random((60, 60)) < 0.35) * {
        "signs": np.where(SAME, 1, -1) * np.where(rng.random((60, 60)) < 0.07, -1, 1),
        "counts": 1 + rng.poisson(np.where(SAME, 5, 1)),
        "heavy nodes": rng.lognormal(effects[:, None] + effects, 0.5),
        "both": np.where(SAME, 1, -1) * rng.lognormal(effects[:, None] / 2 + 2 * SAME, 0.7),
    }[kind]
    values = values if directed else np.triu(values, 1) + np.triu(values, 1).T
    return sbm.Network.from_adjacency(values, directed=directed, weights=True)


@pytest.fixture(scope="module")
def counted():
    return sbm.find_communities(planted("counts"), **SHORT)


def test_only_the_size_of_the_counts_differs(counted):
    assert ami(Z, counted.labels) > 0.9 and ami(Z, counted.cut()) > 0.9
    assert "weights='lognormal'" in counted.settings["choice"]["call"]
    text = " ".join(counted.summary().findings)
    assert "taken as log-normal, because" in text and "keep to themselves" in text


@pytest.mark.parametrize("unit", [1000, 1 / 3600])
def test_the_unit_does_not_matter(counted, unit):
    net = counted.network
    other = sbm.find_communities(replace(net, weights=unit * net.weights), **SHORT)
    assert np.array_equal(other.label_draws, counted.label_draws)
    before, after = (own.predict_weights([(0, 1), (0, 59)])["high"] for own in (counted, other))
    assert after.to_numpy() == pytest.approx(unit * before.to_numpy())


def test_three_factions():
    fit = sbm.find_communities(planted("signs"), **SHORT)
    assert ami(Z, fit.labels) > 0.9 and "taken as signed" in fit.settings["choice"]["reason"]
    assert fit.predict_weights([(0, 1), (0, 59)], 0.5)["weight"].tolist() == [1, -1]
    assert fit.check(50, seed=0).verdicts["negative_share"].passes


def test_heavy_nodes_get_no_community():
    assert sbm.find_communities(planted("heavy nodes"), **SHORT).labels.nunique() == 1


def test_a_dense_matrix_of_correlations():
    rng, z = np.random.default_rng(0), np.arange(80) % 5
    series = rng.normal(size=(120, 5))[:, z] * rng.uniform(0.5, 1.5, 80) + rng.normal(
        size=(120, 80)
    )
    fit = sbm.find_communities(sbm.Network.from_adjacency(np.corrcoef(series.T)), **SHORT)
    assert ami(z, fit.labels) > 0.95


@pytest.mark.parametrize("kind", ["lognormal", "signed", "counts", "real"])
def test_intervals_hold_hidden_weights(kind):
    net = planted("both", directed=True) if kind == "signed" else planted("counts")
    if kind == "counts":  # as that form has them: a pair is unlinked when its count is 0
        values = np.triu(np.random.default_rng(0).poisson(np.where(SAME, 4, 0.5)), 1)
        net = sbm.Network.from_adjacency(values + values.T, weights=True)
    split = sbm.hold_out(net, 0.3, seed=1)
    fit = sbm.fit(sbm.mfm(split.train, weights=kind, degree_corrected=kind == "signed"), **SHORT)
    hidden = np.isin(net.keys(net.edges), net.keys(split.train.unobserved))
    table, truth = fit.predict_weights(net.edges[hidden].tolist(), 0.8), net.weights[hidden]
    # Whole weights can lie on an end of the interval.
    inside, strictly = (
        (truth >= table["low"]) & (truth <= table["high"]),
        (truth > table["low"]) & (truth < table["high"]),
    )
    error = 3 * np.sqrt(0.16 / len(truth))
    assert strictly.mean() - error < 0.8 < inside.mean() + error
    (simulated,) = fit.simulate(seed=1, weights=True)
    assert np.abs(simulated.weights).mean() == pytest.approx(np.abs(net.weights).mean(), rel=0.25)
    assert (fit.simulate()[0].weights is None) == (kind in ("counts", "real"))


@pytest.mark.parametrize("form", ["signed", "real"])
@pytest.mark.parametrize("width", [1, 0.01])
def test_a_pairs_likelihood_adds_up_to_one(form, width):
    """Over all whole numbers if the weights are such, and otherwise as a density."""
    net, rng = sbm.simulate.block_model([12], [[0.7]], seed=1), np.random.default_rng(1)
    net = replace(net, weights=rng.choice([-2, -1, 1, 2, 3], net.n_edges) * (1 + (width < 1) / 8))
    fit = sbm.fit(sbm.mfm(net, weights=form), 5, 5, 1, seed=1, progress=False)
    values = np.arange(-400, 400, width) + (width < 1) * width / 2
    values = np.append(values[values != 0], 0)
    law, ends = next(layer_of(fit, None, None).drawn(1)), np.repeat([[0], [1]], len(values), axis=1)
    *linked, unlinked = np.exp(law.log_likelihood(*ends, values))
    assert unlinked + width * sum(linked) == pytest.approx(1, abs=1e-4)


def test_compare_and_the_check_tell_the_forms_apart():
    net = planted("heavy nodes")
    net = replace(net, weights=np.ceil(3 * net.weights))
    fits = {
        kind: sbm.fit(sbm.finite(net, 2, weights=kind), **SHORT)
        for kind in ("counts", "real", "lognormal")
    }
    for rival in ("counts", "real"):
        assert sbm.compare({k: fits[k] for k in (rival, "lognormal")}, 50).index[0] == "lognormal"
        verdicts = fits[rival].check(50, seed=0).verdicts
        assert verdicts["weight_median"].matters or verdicts["weight_tail"].matters
    assert fits["lognormal"].check(50, seed=0).verdicts["weight_tail"].passes
    with pytest.raises(sbm.InputError, match="cannot be compared"):
        sbm.compare(fits | {"links": sbm.fit(sbm.gp_epm(net, 5), **SHORT)})


def test_the_rest_of_the_workflow(counted, tmp_path):
    counted.save(tmp_path / "fit.nc")
    again = sbm.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(*(own.predict_weights([(0, 1)]) for own in (counted, again)))
    again.report(tmp_path / "report.html")
    assert "heaviest weights" in (tmp_path / "report.html").read_text()
    heavy = {node: 6 if Z[node] == 1 else 2 for node in range(0, 60, 3)}
    assert again.assign(links=heavy).idxmax() == again.labels[20]
    assert again.assign(links=list(heavy)).max() < 0.9  # without weights, they say little
    sizes = again.draw_parameters(20, seed=0)["edges_size"].mean("sample").to_numpy()
    assert sizes[0, 0] > 2 * sizes[0, 1]
    assert sbm.diagnostics.compare_groupings(again, Z, np.arange(60) % 3).two_log_bf > 200
    assert sbm.diagnostics.permutation_test(again, Z, 19, seed=0).p_value == 0.05
    assert len(sbm.prior_predictive(again.model, 2, seed=0)[0].weights)
    assert again.to_arviz(50).posterior_predictive["edges"].max() > 5


@pytest.mark.exhaustive
def test_a_bayes_factor(counted):
    # The posterior is sure of the true groups, so they win by their prior probability.
    prior = pm.logp(sbm.MFM.dist(n=60), Z).eval(mode="FAST_COMPILE")
    assert sbm.bayes_factor(counted, Z, seed=1).two_log_bf == pytest.approx(2 * prior, abs=2)


def test_two_modes_and_an_edit():
    rng, rows, columns = np.random.default_rng(0), np.arange(30) % 2, np.arange(20) % 2
    values = rng.lognormal(2.0 * (rows[:, None] == columns), 0.7) * (rng.random((30, 20)) < 0.5)
    net = sbm.Network.from_biadjacency(values, weights=True)
    model = sbm.mfm(net, weights="lognormal", degree_corrected=True, edge_prior="learned")
    fit = sbm.fit(sbm.edit(model, effect_sd=0.1, between_size_sd=pm.Exponential.dist(1)), **SHORT)
    assert (
        ami(np.append(rows, 2 + columns), fit.labels) > 0.9
        and "effect_sd" not in fit.idata.posterior
    )


def test_weights_that_say_nothing_cost_nothing():
    net = sbm.examples.karate_club()
    noise = replace(net, weights=np.random.default_rng(0).lognormal(0, 2, net.n_edges))
    plain, weighted = (
        sbm.fit(sbm.mfm(own, weights=kind), **SHORT | {"draws": 1000}).coclustering().to_numpy()
        for own, kind in ((net, None), (noise, "lognormal"))
    )
    assert np.abs(plain - weighted).mean() < 0.1


def test_equal_weights_and_weights_that_the_blocks_explain_exactly():
    pairs = np.array(list(combinations(range(12), 2)))
    table = pd.DataFrame(pairs, columns=["source", "target"])
    net = sbm.Network.from_edges(table.assign(weight=np.where(np.ptp(pairs // 6, axis=1), 1, 5)))
    fit = sbm.fit(sbm.mfm(net, weights="lognormal"), **SHORT)
    assert ami(np.arange(12) // 6, fit.labels) == 1
    equal = sbm.find_communities(replace(net, weights=0 * net.weights + 2.5), **SHORT)
    assert "all equal" in equal.settings["choice"]["reason"] and equal.labels.nunique() == 1


def test_refusals():
    signed, plain = planted("signs"), sbm.examples.karate_club()
    with pytest.raises(sbm.InputError, match="weights='signed'"):
        sbm.mfm(signed, weights="lognormal")
    with pytest.raises(sbm.InputError, match="has no weights"):
        sbm.mfm(plain, weights="signed")
    with pytest.raises(sbm.InputError, match="only which pairs"):
        sbm.fit(sbm.mfm(plain), **SHORT).predict_weights([(0, 1)])
    for links, message in (sbm.BlockDegreeCorrected, "counts=False"), (None, "Add a term"):
        with pm.Model() as model:
            z, net = sbm.CRP("z", n=60), planted("counts")
            if links:
                links("edges", z, observed=net)
            sbm.BlockLogNormal("sizes", z, observed=net)
        with pytest.raises(sbm.InputError, match=message):
            sbm.fit(model, **SHORT)


def test_the_command_line(command, tmp_path):
    net = planted("counts")
    table = pd.DataFrame(net.edges, columns=["source", "target"]).assign(weight=net.weights)
    table.to_csv("edges.csv", index=False)
    fit = [
        "fit",
        "edges.csv",
        "--out",
        "a",
        "--draws",
        30,
        "--tune",
        30,
        "--cores",
        1,
        "--chains",
        1,
    ]
    assert "Give only one" in command(*fit, "--weights-as", "real", "--no-weights", status=2).err
    assert "'lognormal'" in command(*fit, "--weights-as", "lognorm", status=2).err
    assert "weights='real'" in command(*fit, "--weights-as", "real").out.replace("\n", " ")
    lines = command("predict", "a", "--top", 2, "--weights").out.splitlines()
    assert lines[0] == "source,target,probability,weight,low,high" and len(lines) == 3
