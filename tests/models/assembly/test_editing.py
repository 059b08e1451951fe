"""Distributions as a builder's arguments, `edit`, and the prior's networks."""

import cases
import numpy as np
import pymc as pm
import pytest
from exact import assert_mean, run
from pymc.sampling.mcmc import assign_step_methods
from scipy import stats

import pymc_sbm as sbm
from pymc_sbm.models.graph.inspection import point_from_draw
from pymc_sbm.models.graph.prior_records import PriorRecord, recorded
from pymc_sbm.models.graph.recipe import recipe_of, record_of

NET = sbm.Network.from_adjacency(cases.matrix())
NET.nodes["x"], NET.nodes["side"] = cases.X[:, 0], list("aabbb")
COUNTS = sbm.Network.from_adjacency(cases.matrix(), weights=True)
Z = np.array([0, 0, 1, 1, 1])
GAMMA = pm.Gamma.dist(2, 3)


def logp(model, **values):
    point = point_from_draw(model)({"z": Z, **values})
    return model.compile_logp(jacobian=False, mode="FAST_COMPILE")(point)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("alpha", lambda x: sbm.irm(NET, alpha=x)),
        ("rate", lambda x: sbm.mfm(NET, rate=x)),
        ("gamma", lambda x: sbm.finite(NET, 2, gamma=x)),
        ("gamma", lambda x: sbm.bcdc(NET, ["side"], gamma=x)),
        (
            "edge_b",
            lambda x: sbm.irm(COUNTS, edge_prior=(1, x), layers=[NET], weights=["counts", None]),
        ),
        ("alpha", lambda x: sbm.irm(NET, prior=sbm.PitmanYor.dist(x, 0.2))),
        ("concentration", lambda x: sbm.edit(sbm.mfm(NET, degree_corrected=True), concentration=x)),
    ],
)
def test_a_distribution_becomes_a_variable_in_the_numbers_place(name, build):
    expected = logp(build(0.7)) + stats.gamma(2, scale=1 / 3).logpdf(0.7)
    model = build(GAMMA)
    assert logp(model, **{name: 0.7}) == pytest.approx(expected)
    assert logp(sbm.edit(build(5), **{name: GAMMA}), **{name: 0.7}) == pytest.approx(expected)
    assert logp(sbm.edit(model, **{name: 0.7})) == pytest.approx(logp(build(0.7)))
    assert name in model.named_vars and GAMMA.name is None


@pytest.mark.parametrize(
    "build",
    [
        lambda: sbm.bcdc(NET, ["x", "side"], prior="mfm", sigma=1, tau=1),
        lambda: sbm.irm(COUNTS, prior="pitman-yor", weights="real"),
        lambda: sbm.calf(NET, 2, ["x"]),
        lambda: sbm.hgp_epm(NET, 2),
        lambda: sbm.agm(NET, 2),
    ],
)
def test_all_that_is_offered_can_be_fixed_or_given_a_prior(build):
    model = build()
    names = set(record_of(model).editable)
    assert len(names) >= 4
    fixed = sbm.edit(model, **dict.fromkeys(names, 0.4))
    assert not names & {rv.name for rv in fixed.free_RVs}
    free = sbm.edit(fixed, **dict.fromkeys(names, pm.Beta.dist(2, 3)))
    assert all(isinstance(free[name].owner.op, pm.Beta) for name in names)
    assert recipe_of(free).portable


def test_a_new_argument_overrules_edits_of_its_parts():
    model = sbm.edit(sbm.edit(sbm.irm(NET), edge_a=GAMMA), edge_prior=(2, 3))
    assert logp(model) == logp(sbm.irm(NET, edge_prior=(2, 3)))


def test_conjugate_steps_stay_in_use():
    def steps(model):
        chosen = assign_step_methods(model)[1]
        return {value.name.split("_")[0]: step.name for step in chosen for value in chosen[step]}

    model = sbm.edit(sbm.hgp_epm(NET, 3), gamma0=GAMMA, c0=pm.Exponential.dist(2), a=0.5, xi=1)
    assert set(steps(model).values()) == {"edge_partition_gibbs"}
    assert steps(sbm.bcdc(NET, ["x"], tau=GAMMA))["tau"] == "covariate_scales"


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("prior", "mean"),
    [(pm.LogNormal.dist(1, 0.5), np.exp(1.125)), (pm.Uniform.dist(2, 6), 4)],
)
def test_gamma0_follows_any_prior_when_nothing_is_observed(prior, mean):
    unseen = sbm.Network.from_adjacency(np.where(np.eye(3), 0, np.nan))
    model = sbm.edit(sbm.gp_epm(unseen, 2), gamma0=prior, c0=1, a=1, c=1)
    step = sbm.EdgePartitionGibbs(model.free_RVs, model=model)
    points = run(
        step, point_from_draw(model)({"gamma0": 3, "r": [1, 1], "phi": np.ones((3, 2))}), 4000
    )
    assert_mean([step.scales["gamma0"].read(point) for point in points], mean)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sbm.edit(sbm.gp_epm(NET, 2), gama0=1), "Did you mean 'gamma0'.*'c0', 'a', 'c'"),
        (lambda: sbm.edit(sbm.gp_epm(NET, 2), c0=-1), "between 0 and inf"),
        (lambda: sbm.edit(sbm.calf(NET, 2, ["x"]), slopes=[1, 2]), r"shape \(3,\)"),
        (lambda: sbm.edit(pm.Model(), alpha=1), "by hand"),
        (lambda: sbm.irm(NET, alpha=pm.Normal.dist()), "reaches beyond"),
        (lambda: sbm.irm(NET, alpha=pm.Poisson.dist(2)), "continuous"),
        (lambda: sbm.irm(NET, alpha=pm.Gamma.dist([1, 2], 1)), "shape"),
        (lambda: sbm.irm(NET, alpha=pm.Gamma.dist(GAMMA, 1)), "not a variable of this model"),
        (lambda: sbm.irm(NET, prior=GAMMA), "prior on partitions"),
        (lambda: sbm.irm(NET, prior=sbm.CRP.dist(n=9)), "Leave n out"),
        (lambda: sbm.irm(NET, prior=sbm.Gnedin.dist(GAMMA)), "between 0 and 1"),
        (lambda: PriorRecord("pm.sample", {}).build(), "no distribution"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sbm.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "prior",
    [
        GAMMA,
        pm.Exponential.dist(3),
        pm.HalfNormal.dist(2),
        pm.HalfCauchy.dist(2),
        pm.HalfStudentT.dist(3, 2),
        pm.LogNormal.dist(1, 2),
        pm.InverseGamma.dist(2, 3),
        pm.Uniform.dist(0.1, 3),
        pm.Weibull.dist(2, 3),
        pm.Wald.dist(2, 3),
        pm.Pareto.dist(2, 0.3),
        pm.Triangular.dist(lower=0, c=1, upper=3),
        pm.StudentT.dist(4.1, mu=[1.1, 2.1], sigma=3.1),  # PyMC 5 takes whole ones in 32 bits
        pm.Laplace.dist(1, 2),
        pm.TruncatedNormal.dist(1, 2, lower=0),
        pm.Truncated.dist(GAMMA, upper=2),
        pm.Mixture.dist([0.3, 0.7], [GAMMA, pm.HalfNormal.dist(2)]),
        pm.Mixture.dist([0.3, 0.7], pm.Gamma.dist([1.1, 9.1], 2.1)),
    ],
    ids=lambda prior: type(prior.owner.op).__name__,
)
def test_a_record_rebuilds_its_distribution(prior):
    record = recorded(prior)
    assert isinstance(record, PriorRecord)
    before, after = (pm.logp(d, 0.8).eval(mode="FAST_COMPILE") for d in (prior, record.build()))
    assert after == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize(
    ("build", "density"),
    [
        (lambda: sbm.irm(NET, alpha=GAMMA, edge_prior=(6, 2)), 0.75),
        (lambda: sbm.finite(COUNTS, 2, edge_prior=(1, 3)), None),
        (lambda: sbm.edit(sbm.calf(NET, 2, ["x"], theta=False), slopes=0, beta0=np.log(4)), 0.8),
    ],
)
def test_the_priors_networks_do_not_depend_on_the_links(build, density):
    model = build()
    if density is None:  # the rate is exponential, so a pair is unlinked with chance b / (1 + b)
        density = 1 / (1 + model["edges"].owner.inputs[-1].data)
    prior = sbm.prior_predictive(model, 300, seed=1)
    found = prior.simulated["density"]
    assert abs(found.mean() - density) < 5 * stats.sem(found)
    assert [network.n_edges / 10 for network in prior] == found.tolist()


def test_every_family_has_networks_from_its_prior():
    for model in sbm.hgp_epm(NET, 3), sbm.agm(NET, 3), sbm.mfm(NET, degree_corrected=True):
        assert sbm.prior_predictive(model, 20, seed=1).table.notna().all().all()
    with model:
        pm.Potential("pull", model["z"][0] * 0.0)
    with pytest.raises(sbm.InputError, match="would ignore 'pull'"):
        sbm.prior_predictive(model)
