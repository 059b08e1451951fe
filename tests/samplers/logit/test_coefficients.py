"""The step for CALF-SBM's continuous variables, and the jumps between modes."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from cases import N, matrix
from exact import LIMIT
from pymc.sampling.mcmc import assign_step_methods
from scipy.special import expit, logit
from scipy.stats import sem

import pymc_sbm as sbm
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.samplers.logit.coefficients import LogitCoefficients
from pymc_sbm.samplers.logit.jumps import Jumps
from pymc_sbm.samplers.logit.pairs import Pairs, State
from pymc_sbm.samplers.logit.regression import Regression
from pymc_sbm.samplers.logit.survey import Basin

S = np.random.default_rng(0).uniform(0, 2, (N, N))
NET = sbm.Network.from_adjacency(matrix())
ALL = {"gamma", "beta0", "slopes", "sigma2", "level"}


def taken(model):
    values = assign_step_methods(model)[1].get(LogitCoefficients, [])
    return {model.values_to_rvs[value].name for value in values}


@pytest.mark.parametrize(
    ("edits", "expected"),
    [
        ({}, ALL),
        ({"sigma2": pm.HalfNormal.dist()}, ALL - {"sigma2"}),
        ({"beta0": pm.Laplace.dist(0, 1), "gamma": pm.Uniform.dist()}, ALL - {"beta0", "gamma"}),
        ({"slopes": pm.Laplace.dist(0, 1)}, set()),
    ],
)
def test_an_edited_prior_goes_to_nuts(edits, expected):
    model = sbm.calf(NET, 2, similarity=S + S.T)
    assert taken(sbm.edit(model, **edits) if edits else model) == expected


@pytest.mark.parametrize("name", sorted(ALL))
def test_a_further_term_is_never_ignored(name):
    with sbm.calf(NET, 2, similarity=S + S.T) as model:
        pm.Potential("pull", -pt.sum(model[name] ** 2))
    assert taken(model) == (set() if name in ("slopes", "level") else ALL - {name})


@pytest.mark.parametrize(
    "beta",
    [lambda b: 2 * b, pt.abs, lambda b: b * b, lambda b: b + b.T, lambda b: b * pm.Data("d", 1.0)],
)
def test_slopes_must_enter_as_they_are(beta):
    with pm.Model() as model:
        z, b = pm.Categorical("z", [0.5, 0.5], shape=N), pm.Normal("b", shape=(2, 2))
        sbm.BlockLogit("edges", z, beta(b), S + S.T, observed=NET)
    assert not taken(model)


@pytest.mark.exhaustive
def test_plain_sample_uses_nuts_only_if_given_its_options():
    short = {"draws": 5, "tune": 5, "chains": 1, "progressbar": False}
    with sbm.calf(NET, 2, similarity=S + S.T):
        assert "tree_depth" not in pm.sample(**short).sample_stats
        assert "tree_depth" in pm.sample(**short, target_accept=0.9).sample_stats


class Case:
    """A small model, with exact draws of its parameters and its network."""

    def __init__(self, directed, theta):
        self.ways, self.rng = 1 + directed, np.random.default_rng(1)
        self.s, self.index = (S, np.arange(4).reshape(2, 2))
        if not directed:
            self.s, self.index = (S + S.T) / 2, triangle_index(2)
        self.slopes, self.shape = ("beta", (2, 2)) if directed else ("slopes", 3)
        self.ends = ["", "_receiver"][: self.ways * theta]
        priors = {self.slopes: pm.Normal.dist(0.3, 1.2), "beta0": pm.Normal.dist(-0.4, 0.8)}
        priors |= {f"sigma2{end}": pm.InverseGamma.dist(5, 3) for end in self.ends}
        self.net = sbm.Network.from_adjacency(1 - np.eye(N), directed=directed)
        self.model = sbm.edit(sbm.calf(self.net, 2, similarity=self.s, theta=theta), **priors)

    def logits(self, p):
        levels = [p[f"level{end}"] for end in self.ends] or [np.full(N, p["beta0"] / 2)]
        (i, j), beta = self.net.edges.T, p[self.slopes].take(self.index)
        return beta[p["z"][i], p["z"][j]] * self.s[i, j] + levels[0][i] + levels[-1][j]

    def draw(self):
        rng, gamma = self.rng, self.rng.beta(1, 2, 2)
        p = {"gamma_logodds__": logit(gamma), "z": rng.choice(2, N, p=gamma / gamma.sum())}
        p |= {"beta0": rng.normal(-0.4, 0.8, ()), self.slopes: rng.normal(0.3, 1.2, self.shape)}
        for end in self.ends:
            variance = 3 / rng.gamma(5, size=())
            p[f"sigma2{end}_log__"] = np.log(variance)
            p[f"level{end}"] = rng.normal(p["beta0"] / 2, variance**0.5, N)
        return p, rng.random(self.net.n_edges) < expit(self.logits(p))

    def assert_keeps_the_joint_distribution(self, step, draws):
        """One step from each of many exact draws, so the differences that it makes average 0."""

        def measures(p, linked):
            values = np.hstack([np.ravel(p[key]) for key in sorted(p)])
            logp = np.log(expit(np.where(linked, 1, -1) * self.logits(p))).sum()
            shares = np.log(expit(p["gamma_logodds__"]))[p["z"]].sum()
            return np.hstack([logp, shares, values, values**2, values * p["z"].mean()])

        step.stop_tuning()
        assert step.weights.values.any()  # fixed now, so that they cannot follow the draws
        (i, j), changes = self.net.edges.T, []
        for _ in range(draws):
            point, linked = self.draw()
            step.links[0, i, j] = step.links[-1, j, i] = linked
            changes.append(measures(step.step(point)[0], linked) - measures(point, linked))
        changes = np.array(changes)[:, np.any(changes, axis=0)]
        assert np.count_nonzero(changes[:, 0]) > 200, "too few moves for this test to mean anything"
        assert np.abs(changes.mean(axis=0) / sem(changes)).max() < LIMIT


KINDS = pytest.mark.parametrize(("directed", "theta"), [(0, True), (1, True), (1, False)])


@pytest.mark.slow
@KINDS
def test_the_coefficients_keep_the_joint_distribution(directed, theta):
    case = Case(bool(directed), theta)
    continuous = [rv for rv in case.model.free_RVs if rv.name != "z"]
    step = LogitCoefficients(continuous, model=case.model, rng=1)
    assert isinstance(step, LogitCoefficients)
    case.assert_keeps_the_joint_distribution(step, 2500)


@pytest.mark.slow
@KINDS
def test_jumps_keep_the_joint_distribution(directed, theta):
    """Between arbitrary modes of unequal shape and mass, and without the ordinary sweep."""
    case = Case(bool(directed), theta)
    step, point = sbm.LogitLabels([case.model["z"]], model=case.model, rng=1), case.draw()[0]
    inputs = step.read(point)[1]
    pairs, state = Pairs(step.links, inputs), State.of(inputs, case.ways)
    basins = [
        Basin(
            State(np.array(z), np.eye(2) * shift, np.full((case.ways, N), shift / 2)),
            8 * shift,
            np.arange(N) == 4,
        )
        for z, shift in [([0, 0, 0, 0, 1], 0), ([0, 1, 1, 1, 0], 0.4), ([1, 1, 0, 0, 1], -0.4)]
    ]
    step.jumps = Jumps(Regression(step.design, point, pairs, state), basins)
    step._sweep = lambda log_prior, pairs, state, guide: state
    case.assert_keeps_the_joint_distribution(step, 5000)
