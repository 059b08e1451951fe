import json
from dataclasses import replace

import arviz as az
import matplotlib
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import time_cases as cases
from sklearn.metrics import adjusted_rand_score

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import with_variables
from pymc_sbm.diagnostics.comparison.waic import pairs_to_score
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.diagnostics.laws.layers import layers_of

matplotlib.use("Agg")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")]
BRIEFLY = {"draws": 50, "tune": 20, "chains": 2, "cores": 1, "seed": 1, "progress": False}
NETS, TRUTH = cases.moving_groups()


@pytest.fixture(scope="module")
def fit():
    return sbm.fit(sbm.dynamic(NETS, 6), **BRIEFLY)


def test_names_hold_through_time_and_in_every_chain(fit):
    assert fit.labels.index.names == ["time", "id"] and fit.labels.index[61] == (2021, 1)
    assert adjusted_rand_score(TRUTH.ravel(), fit.labels) == 1 and fit.labels.max() == 2
    assert (fit.idata.posterior["z"].values == fit.labels.to_numpy()).mean(axis=(1, 2)).min() > 0.98
    assert fit.n_communities.idxmax() == 3 and fit.truncation is None
    assert fit.membership.max(axis=1).equals(fit.certainty.rename(None))


def test_the_switches_are_the_true_ones_though_their_time_was_quiet(fit):
    moves = fit.switches().sort_values("id")
    assert moves[["id", "time"]].to_numpy().tolist() == [[0, 2023], [1, 2023], [2, 2023]]
    assert moves["from"].tolist() == fit.labels[2022][:3].tolist()
    assert moves["to"].tolist() == fit.labels[2023][:3].tolist()
    np.testing.assert_allclose(fit.transitions.sum(axis=1), 1)
    np.testing.assert_allclose(np.diag(fit.transitions), 0.99, atol=0.01)
    assert fit.times["moves"].round().tolist() == [0, 0, 0, 3, 0, 0]


def test_where_nothing_changes_no_switch_is_reported():
    nets = list(cases.moving_groups(movers=0)[0].values())
    assert sbm.fit(sbm.dynamic(nets, 6), **BRIEFLY).switches().empty


def test_compare_prefers_change_to_none(fit):
    still = sbm.fit(sbm.edit(fit.model, stay=1), **BRIEFLY)
    assert still.switches(0).empty
    table = sbm.compare({"none": still, "change": fit})
    assert table.index[0] == "change" and table["elpd_diff"].iloc[1] > 2 * table["dse"].iloc[1]


def test_the_next_time_is_predicted_from_the_last_communities(fit):
    joined, left = fit.predict([(0, 4), (0, 3)])
    assert joined == pytest.approx(0.7, abs=0.12) and left < 0.08
    joined, left = fit.predict([(0, 4), (0, 3)], time=2020)
    assert left > 0.5 and joined < 0.08
    with pytest.raises(sbm.InputError, match=r"no time 1999\. Give one such as 2020, "):
        fit.predict([(0, 4)], time=1999)


@pytest.mark.parametrize("directed", [False, True])
def test_renamed_draws_keep_their_likelihood_in_the_graph_and_pair_by_pair(directed):
    model = sbm.dynamic(cases.networks(directed, directed), 3)
    fit = sbm.fit(model, **BRIEFLY | {"draws": 10})
    recorded = fit.idata.sample_stats["network_logp"].values.ravel()
    logp = model.compile_logp([model["edges"]], mode="FAST_COMPILE")
    np.testing.assert_allclose([logp(point) for point in points(fit, model, 20)], recorded)
    by_time = [
        [law.log_likelihood(*pairs_to_score(laws, np.inf)[:3]).sum() for law in laws.drawn(20)]
        for laws in layers_of(fit, None)
    ]
    np.testing.assert_allclose(np.sum(by_time, axis=0), recorded)
    scores = fit.to_arviz(seed=1).log_likelihood["edges"]
    np.testing.assert_allclose(scores.groupby("edges_time").sum().values.reshape(20, 3).T, by_time)
    assert fit.labels.index.tolist() == cases.CELLS


def test_chains_that_differ_at_one_time_are_said_to_differ_there(fit):
    z = fit.idata.posterior["z"].values.copy()
    z[1, :, 120:126] = (z[1, :, 120:126] + 1) % 3
    apart = sbm.Fit(with_variables(fit.idata, {"z": z}), fit.model)
    assert apart.times["disputed"].tolist() == [0, 0, 6, 0, 0, 0] and not apart.converged
    assert "dispute 6 of the 360 labels, at 1 time of 6, most at '2022'" in apart.problem


def test_it_is_a_fit_like_the_others(fit):
    assert isinstance(fit, sbm.Fit) and isinstance(fit, sbm.DynamicFit)
    z = fit.idata.posterior["z"]
    assert list(zip(z["cell_time"].values, z["cell_node"].values)) == fit.labels.index.tolist()
    assert fit.coclustering([0, 4]).loc[(2020, 0), (2025, 4)] < 0.05
    assert fit.coclustering([0, 4]).loc[(2025, 0), (2025, 4)] > 0.95
    assert az.loo(fit.to_arviz(seed=1)).n_data_points == 6 * 60 * 59 // 2
    for asked in (fit.communities, fit.cut, fit.to_networkx, fit.missing_links):
        with pytest.raises(sbm.InputError, match="change over time"):
            asked()


def test_simulated_times_pass_the_check_and_lasting_links_fail_it(fit):
    (made,) = fit.simulate(seed=1)
    assert list(made) == list(NETS) and len(fit.simulate(3, layer=2021)) == 3
    edges = [[net.n_edges for net in own.values()] for own in (made, NETS)]
    np.testing.assert_allclose(*edges, rtol=0.2)
    verdicts = fit.check(60, seed=1).verdicts
    assert verdicts["density"].passes and not verdicts["persistence"].matters
    assert "persistence" not in fit.check(20, layer=2023).table.index
    lasting = sbm.fit(sbm.dynamic([NETS[2020]] * 3, 4), **BRIEFLY).check(20, seed=1)
    assert lasting.table.loc["persistence", "observed"] == 1
    assert lasting.verdicts["persistence"].matters


@pytest.mark.long
def test_an_added_variable_is_relabelled_and_checked():
    with sbm.dynamic(NETS, 3) as model:
        seen = np.random.default_rng(0).normal(TRUTH[0], 0.1)
        pm.Normal("y", pm.Normal("mu", 0, 3, dims="community")[model["z"][:60]], 1, observed=seen)
    fit = sbm.fit(model, **BRIEFLY | {"tune": 60, "chains": 3})
    expected = np.bincount(fit.labels[2020], seen) / np.bincount(fit.labels[2020])
    np.testing.assert_allclose(fit.idata.posterior["mu"].mean("draw"), [expected] * 3, atol=0.25)
    assert "mu" in fit.diagnostics.index and not fit.summary().notes


def test_a_saved_fit_opens_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = sbm.load(tmp_path / "fit.nc")
    assert loaded.labels.equals(fit.labels) and loaded.switches().equals(fit.switches())
    assert loaded.summary() == fit.summary()
    np.testing.assert_array_equal(loaded.predict([(0, 4)]), fit.predict([(0, 4)]))
    with pytest.raises(sbm.InputError, match="another network or model"):
        sbm.load(tmp_path / "fit.nc", model=sbm.mfm(NETS[2020]))


def test_the_alluvial_plot_has_a_bar_for_each_community_and_time(fit):
    ax = sbm.plots.flows(fit)
    assert sorted(bar.get_height() for bar in ax.patches) == [20] * 18
    assert len(ax.collections[0].get_paths()) == 5 * 3 + 3
    with pytest.raises(sbm.InputError, match="flows"):
        sbm.plots.adjacency(fit)


@pytest.mark.exhaustive
def test_pm_sample_gives_nuts_what_the_step_cannot_take():
    model = sbm.edit(sbm.dynamic(NETS, 4, degree_corrected=False), stay=pm.Uniform.dist(0.5, 1))
    with model:
        pm.Potential("nudge", -0.1 * model["within"][0])
        idata = pm.sample(60, tune=60, chains=1, random_seed=1, progressbar=False)
    fit = sbm.Fit(idata, model)
    assert adjusted_rand_score(TRUTH.ravel(), fit.labels) == 1 and "not relabelled" in fit.summary()
    assert len(np.unique(idata.posterior["stay"])) > 10


@pytest.mark.exhaustive
@pytest.mark.parametrize("backwards", [False, True])
def test_a_split_or_a_merger_is_found(backwards):
    rng, z = np.random.default_rng(0), np.tile(np.arange(120) % 2, (8, 1))
    z[4:, :40:2] = 2
    z = z[::-1] if backwards else z
    linked = (np.triu(rng.random((120, 120)) < np.where(o[:, None] == o, 0.2, 0.02), 1) for o in z)
    nets = [sbm.Network.from_adjacency((own | own.T).astype(int)) for own in linked]
    assert adjusted_rand_score(z.ravel(), sbm.fit(sbm.dynamic(nets, 6), **BRIEFLY).labels) > 0.95


@pytest.mark.parametrize(
    ("nets", "message"),
    [
        (NETS[2020], "a network for each time"),
        ([NETS[2020]], "two or more times"),
        ([NETS[2020], replace(NETS[2021], directed=True)], "Only the networks at 1 are directed"),
        ([cases.networks()[0], cases.networks(counts=True)[0]], "have weights"),
        ([replace(net, weights=np.full(net.n_edges, 0.5)) for net in NETS.values()], "as counts"),
    ],
)
def test_unfit_networks_are_refused(nets, message):
    with pytest.raises(sbm.InputError, match=message):
        sbm.dynamic(nets, 3)


def test_tools_for_one_network_say_so(fit):
    with pytest.raises(sbm.InputError, match="one of change over time"):
        sbm.prior_predictive(fit.model)


def test_the_command_line_from_dates_to_a_report(command, tmp_path):
    rows = [
        (f"=n{a}", f"=n{b}", f"0{time - 2019}/02/2024 09:{a:02}")
        for time, net in NETS.items()
        for a, b in net.edges
    ]
    pd.DataFrame(rows, columns=["source", "target", "when"]).to_csv("edges.csv", index=False)
    base = "fit", "edges.csv", "--out", "out", "--time", "when", "--every", "1d"
    assert "--day-first" in command(*base, status=2).err
    assert "--covariates" in command(*base, "--covariates", "age", status=2).err
    assert "--time" in command(*base[:4], "--every", "1d", status=2).err
    brief = "--k", 5, "--chains", 2, "--draws", 30, "--tune", 10, "--cores", 1, "--seed", 1
    assert "3 communities in all" in command(*base, "--day-first", *brief).out
    labels, moves = (pd.read_csv(f"out/{name}.csv") for name in ("labels", "switches"))
    assert list(labels) == ["time", "id", "community", "probability"] and len(labels) == 360
    assert sorted(moves["id"]) == ["'=n0", "'=n1", "'=n2"] and set(moves["time"]) == {"2024-02-04"}
    assert json.loads((tmp_path / "out/summary.json").read_text())["n_times"] == 6
    assert "Communities over time" in (tmp_path / "out/report.html").read_text()
    (tmp_path / "pairs.csv").write_text("source,target\n=n0,=n4\n")
    assert float(command("predict", "out", "--pairs", "pairs.csv").out.split(",")[-1]) > 0.5
    assert "--pairs" in command("predict", "out", "--top", 3, status=2).err
    assert "over time" in command("export", "out", "x.gexf", status=2).err
