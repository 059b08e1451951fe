"""An edit or an argument takes effect, or is refused by name."""

import subprocess
import sys

import cases
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from exact import assert_mean, run
from pymc.distributions.transforms import Interval
from scipy.special import softmax

import pymc_sbm as sbm
from pymc_sbm.diagnostics.arviz_versions import make_idata
from pymc_sbm.diagnostics.laws.layers import layer_of
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.distributions.networks.pair_laws import BlockRateLaw
from pymc_sbm.models.graph.inspection import observed_value
from pymc_sbm.samplers import CovariateScales
from pymc_sbm.samplers.chain import steps_for

NET = sbm.Network.from_adjacency(cases.matrix())
SHORT = {"draws": 30, "tune": 30, "chains": 2, "cores": 1, "seed": 1, "progress": False}
QUIET = {"chains": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 1}
Z = np.array([0, 0, 1, 1, 1])
pytestmark = pytest.mark.filterwarnings("ignore::pymc_sbm.ConvergenceWarning")


def trace_at(z, draws):
    labels = np.broadcast_to(z, (1, draws, len(z))).copy()
    coords = {"chain": [0], "draw": range(draws)}
    return make_idata({"posterior": xr.Dataset({"z": (("chain", "draw", "node"), labels)}, coords)})


@pytest.mark.parametrize(
    "build",
    [
        lambda prior: sbm.mfm(NET, rate=2 * prior),
        lambda prior: sbm.fit(pm.do(sbm.gp_epm(NET, 2), {"c0": prior})),
    ],
)
def test_a_distribution_outside_the_model_is_refused(build):
    with pytest.raises(sbm.InputError, match="not a variable of this model"):
        build(pm.Exponential.dist(1))


def test_so_is_one_further_upstream_but_not_a_mixtures_component():
    def step(alpha):
        with pm.Model():
            z = sbm.CRP("z", alpha(), n=5)
            return sbm.CollapsedGibbs([z])

    with pytest.raises(sbm.InputError, match="'alpha' depends on an unnamed exponential"):
        step(lambda: pm.Gamma("alpha", pm.Exponential.dist(1), 1))
    step(lambda: pm.Mixture("alpha", [0.5, 0.5], pm.Gamma.dist([1, 9], 1)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda z: sbm.BlockBernoulli("y", z, p=0.1, observed=NET), "'p'. It takes 'z', 'a', 'b'"),
        (lambda z: sbm.BlockPoisson("y", z, degree_corrected=True, observed=NET), "'shared'"),
        (lambda z: sbm.BlockNormal("y", z, mu=3, observed=cases.X), "no argument 'mu'"),
        (lambda z: sbm.BlockCategorical("y", z, a=3, observed=cases.PARTY), "no argument 'a'"),
        (lambda z: sbm.BlockLogit("y", z, np.eye(2), np.eye(5), b0=1, observed=NET), "'b0'"),
        (lambda z: sbm.BernoulliPoisson("y", np.ones((5, 1)), [1], r=1, observed=NET), "'r'"),
        (lambda z: sbm.CRP("y", concentration=30, n=5), "no argument 'concentration'"),
        (lambda z: sbm.CRP("y", n=5, shape=8), r"shape \(5,\)"),
        (lambda z: sbm.LogitLabels([z], moves=2), "no option 'moves'"),
    ],
)
def test_a_keyword_without_effect_is_refused(call, message):
    with pm.Model(), pytest.raises(sbm.InputError, match=message):
        call(sbm.CRP("z", n=5))


def test_a_builders_argument_without_effect_is_noted():
    net = sbm.examples.karate_club()
    notes = sbm.bcdc(net, ["club"], alpha=5, sigma=1, prior="mfm").sbm_record.notes
    assert [note.split()[0] for note in notes] == ["alpha", "sigma"]
    assert sbm.bcdc(net, ["club"], prior="mfm").sbm_record.notes == ()


def partition_model(edit=lambda phi: phi, xi=lambda: 1.0, binary=False, **options):
    first, second = np.triu_indices(2)
    with pm.Model() as model:
        r = pm.Gamma("r", 1, 1, shape=2, **options)
        if binary:
            phi = pm.Bernoulli("phi", 0.5, shape=(5, 2))
        else:
            phi = pm.Gamma("phi", 1, 1, shape=(5, 2))
            lam = pm.Gamma("lam", r[first] * pt.switch(first == second, xi(), r[second]), 1)
            r = lam[triangle_index(2)]
        sbm.BernoulliPoisson("edges", edit(phi), r, 0.1, observed=NET)
    return model


def gibbs(model):
    return sbm.EdgePartitionGibbs(model.free_RVs, model=model)


@pytest.mark.parametrize(
    ("edit", "binary"),
    [
        (lambda phi: pt.minimum(phi, 1), False),
        (lambda phi: phi * (phi > 0.1), False),
        (lambda phi: phi + 1e-30, False),
        (lambda phi: phi[0, 0].set(1), True),
        *((lambda phi, i=i: phi * (np.arange(5) != i)[:, None], True) for i in range(5)),
    ],
)
def test_an_edit_that_hides_at_ordinary_values_is_refused(edit, binary):
    with pytest.raises(sbm.InputError, match="cannot take 'phi'"):
        gibbs(partition_model(edit, binary=binary))


def test_another_spelling_is_still_recognised():
    step = gibbs(partition_model(lambda phi: pm.Deterministic("same", (2 * phi.T).T / 2)))
    assert set(step.scales) == {"phi", "lam", "r"}


def test_a_truncated_weight_is_refused():
    with pytest.raises(sbm.InputError, match="cannot take 'r'"):
        gibbs(partition_model(default_transform=Interval(0.5, 2)))


def test_changed_data_reaches_a_new_step_and_stops_an_old_one():
    model = partition_model(xi=lambda: pm.Data("xi", 0.5))
    old = gibbs(model)
    pm.set_data({"xi": 40.0}, model=model)
    assert (old.xi, gibbs(model).xi) == pytest.approx((0.5, 40))
    with pytest.raises(sbm.InputError, match="'xi' has changed"):
        old.step(model.initial_point())


def test_a_step_for_the_scales_notices_a_new_covariate():
    with pm.Model() as model:
        tau = pm.Gamma("tau", 2, 1)
        sbm.BlockNormal("x", Z, 1, tau, observed=pm.Data("values", cases.X[:, 0]))
        step = CovariateScales([tau])
        pm.set_data({"values": 9 * cases.X[:, 0]})
    with pytest.raises(sbm.InputError, match="'values' has changed"):
        step.step(model.initial_point())


@pytest.mark.long
def test_importing_a_builder_alone_registers_the_steps():
    code = (
        "from pymc.sampling.mcmc import assign_step_methods\n"
        "from pymc_sbm.models import irm\n"
        "from pymc_sbm.networks.examples import karate_club\n"
        "print(*assign_step_methods(irm(karate_club()))[1])"
    )
    assert "CollapsedGibbs" in subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.long
def test_a_transform_truncates_a_gamma_prior():
    x = 4 * cases.X[:, 0]
    with pm.Model() as model:
        tau = pm.Gamma("tau", 2, 1, default_transform=Interval(0.5, 2), initval=1)
        term = sbm.BlockNormal("x", Z, 0.5, tau, observed=x)
        points = run(CovariateScales([tau]), {"tau_interval__": np.array(0.0)}, 5000)
    draws = 0.5 + 1.5 / (1 + np.exp(-np.array([point["tau_interval__"] for point in points])))
    grid, logp = np.linspace(0.5, 2, 301), model.compile_logp(term, mode="FAST_COMPILE")
    grid = (grid[1:] + grid[:-1]) / 2
    likelihood = [logp({"tau_interval__": np.log((t - 0.5) / (2 - t))}) for t in grid]
    assert_mean(draws, softmax(likelihood + np.log(grid) - grid) @ grid)


def heavy(weight):
    same = np.equal.outer(*[np.arange(8) // 4] * 2)
    return sbm.Network.from_adjacency(
        np.where(same, weight, 5_032_704) * (1 - np.eye(8)), weights=True
    )


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:The truncation level")
def test_weights_beyond_32_bits():
    net = heavy(2**32 + 5_032_704)  # all alike, if they wrap
    model = sbm.mfm(net, weights="counts")
    assert observed_value(model, model["edges"])[:, 2].tolist() == net.weights.tolist()
    fit = sbm.fit(model, **SHORT)
    assert fit.labels.tolist() == [0] * 4 + [1] * 4
    assert fit.check(20).table.loc["density", "mean"] == 1
    assert "weights='lognormal'" in fit.summary().notes[-1]
    assert (
        np.isfinite(sbm.fit(sbm.hgp_epm(net, 4, weights="counts"), **SHORT).strengths).all().all()
    )
    with pytest.raises(sbm.InputError, match="counted exactly"):
        sbm.mfm(heavy(1e19), weights="counts")


def test_ordinary_counts_get_no_note():
    model = sbm.irm(sbm.Network.from_adjacency(cases.matrix(), weights=True), weights="counts")
    assert not any("Poisson" in note for note in sbm.Fit(trace_at(Z, 2), model).description.notes)


@pytest.mark.parametrize("directed", [False, True])
def test_large_counts_are_simulated_pair_by_pair(directed):
    net = sbm.Network.from_adjacency(cases.matrix(directed=directed), directed=directed)
    law = BlockRateLaw(net, True, Z, np.array([[1e12, 0.4], [0.4, 1.5]]), np.ones(5), np.ones(5))
    rng, linked = np.random.default_rng(1), np.zeros((2000, 5, 5))
    for draw in linked:
        draw[*law.simulate(rng).T] = 1
    pairs = ~np.eye(5, dtype=bool) if directed else np.triu(np.ones((5, 5), bool), 1)
    chance = -np.expm1(-law.rates[Z][:, Z][pairs])
    assert (
        abs(linked.mean(axis=0)[pairs] - chance) <= 5 * np.sqrt(chance * (1 - chance) / 2000)
    ).all()


@pytest.mark.long
def test_posterior_predictive_covariates_follow_the_data():
    x, party = np.array([3.0, 3.2, -2, np.nan, -2.4]), np.array([0, 0, 1, 1, 1])
    with pm.Model() as model:
        z = sbm.CRP("z", n=5)
        sbm.BlockNormal("x", z, 0.3, 3, observed=x)
        sbm.BlockNormal("other", z, 0.3, 3, observed=x)
        sbm.BlockCategorical("party", z, 0.5, observed=party)
    options = {"var_names": ["x", "other", "party"], "random_seed": 1}
    with pm.observe(model, {"other": -x}):
        found = pm.sample_posterior_predictive(trace_at(Z, 2000), progressbar=False, **options)
        prior = pm.sample_prior_predictive(1000, **options).prior_predictive["x"].values[0]
    drawn = {name: values.values[0] for name, values in found.posterior_predictive.items()}
    variance = 1 / (2 / 0.3**2 + 1 / 3**2)
    mean = (variance * np.array([6.2, -4.4]) / 0.3**2)[Z]
    assert_mean(drawn["x"], mean)
    assert_mean(drawn["other"], -mean)
    assert_mean((drawn["x"] - mean) ** 2, variance + 0.3**2)
    assert_mean(drawn["party"], np.array([0.5 / 3, 3.5 / 4])[Z])
    assert_mean(prior**2, 3**2 + 0.3**2)


@pytest.mark.parametrize("weights", [False, True])
def test_other_edges_can_be_observed(weights):
    first = sbm.Network.from_adjacency(cases.matrix(), weights=weights)
    table = np.array([[4, 0, 3], [1, 3, 1], [0, 2, 2], [0, 3, 7], [2, 4, 1]])[:, : 2 + weights]
    values = np.zeros((5, 5))
    values[*table[:, :2].T] = table[:, -1] if weights else 1
    other = sbm.Network.from_adjacency(values + values.T, weights=weights)
    model = sbm.irm(first, weights="counts" if weights else None)
    edited = pm.observe(model, {"edges": table})
    fit = sbm.Fit(trace_at(Z, 20), edited)
    assert fit.network.fingerprint() == other.fingerprint()
    assert layer_of(fit, None, None).network.fingerprint() == other.fingerprint()
    if not weights:  # for counts, the prior was scaled to the first network
        fresh = sbm.Fit(trace_at(Z, 20), sbm.irm(other))
        assert sbm.waic(fit).elpd == pytest.approx(sbm.waic(fresh).elpd)
        np.testing.assert_allclose(fit.assign(links=[0]), fresh.assign(links=[0]))
    for faulty in ([0, 4], [2, 2], [0, 5]):
        table[1, :2] = faulty
        with pytest.raises(sbm.InputError, match="not an edge table"):
            _ = describe(pm.observe(model, {"edges": table.copy()})).network


def covariate_model(sigma):
    with pm.Model() as model:
        scale, z = sigma("sigma"), sbm.CRP("z", n=5)
        sbm.BlockNormal("x", z, scale, 1, observed=cases.X[:, 0])
        sbm.BlockBernoulli("edges", z, observed=NET)
    return model


@pytest.mark.long
def test_plain_sample_takes_the_steps_in_any_order():
    with covariate_model(lambda name: pm.Gamma(name, 2, 1)):
        pm.Normal("later")
        stats = pm.sample(5, tune=5, **QUIET).sample_stats
    assert {"n_communities", "tree_depth"} <= set(stats)


@pytest.mark.long
def test_a_variable_that_our_step_declines_gets_the_users_options(monkeypatch):
    model, targets = covariate_model(pm.HalfNormal), []
    chosen = steps_for(model, None, "metropolis", model.initial_point()).methods
    assert {type(step) for step in chosen} == {pm.Metropolis, sbm.CollapsedGibbs}
    step = pm.NUTS.astep
    monkeypatch.setattr(
        pm.NUTS, "astep", lambda nuts, q: targets.append(nuts.target_accept) or step(nuts, q)
    )
    pm.sample(1, tune=2, target_accept=0.93, model=model, **QUIET)
    assert set(targets) == {0.93}
