import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import time_cases as cases
from exact import LIMIT, assert_samples, batch_error, labellings
from scipy.special import logsumexp, softmax

import pymc_sbm as sbm
from pymc_sbm.models.graph.inspection import Reader, point_from_draw
from pymc_sbm.models.kernels.compiling import kernel
from pymc_sbm.samplers.dynamic.kernels.paths import link_probability
from pymc_sbm.samplers.dynamic.step import PathGibbs

pytestmark = pytest.mark.slow
STATES = labellings(len(cases.CELLS), 2)
KINDS = [(False, False), (True, True), (True, False), (False, True)]
TRANSITIONS = ("stay", "independence", "popularity")


def model_of(directed=False, counts=False, **changes):
    """With so little inertia that the nodes' moves depend on each other."""
    model = sbm.dynamic(cases.networks(directed, counts), 2)
    return sbm.edit(model, inertia=cases.INERTIA, **changes)


def some_values(model):
    rng, shapes = np.random.default_rng(3), model.eval_rv_shapes()
    values = {rv.name: rng.uniform(0.5, 2, shapes[rv.name]) for rv in model.free_RVs}
    return values | {"stay": 0.6, "z": STATES[0], "between": values["between"] / 3}


def exact(values, directed, counts):
    each = {
        name: np.broadcast_to(own, (len(STATES), *np.shape(own))) for name, own in values.items()
    }
    prior = cases.prior(STATES, *(values[name] for name in TRANSITIONS))
    return prior, cases.likelihood(STATES, each, directed, counts)


def chain(model, variables, point, draws):
    step, found = PathGibbs(variables, model=model, rng=np.random.default_rng(0)), []
    step.tune, read = False, Reader(model, variables)
    for _ in range(draws):
        point = step.step(point)[0]
        found.append(read(point))
    return {rv.name: np.array(own) for rv, own in zip(variables, zip(*found))}


def paths(model, point, sweeps=30_000):
    step, rng = PathGibbs([model["z"]], model=model), np.random.default_rng(0)
    state, found = step._state(point), []
    for _ in range(sweeps):
        step._draw_paths(point, state, rng)
        found.append(state.z.copy())
    return found


@kernel
def compiled_probability(rate):
    return link_probability(rate)


def test_the_series_for_a_links_probability():
    rates = np.geomspace(1e-200, 1e4, 3000)
    found = [compiled_probability(rate) for rate in rates]
    np.testing.assert_allclose(found, -np.expm1(-rates), rtol=1e-9)


@pytest.mark.parametrize(("directed", "counts"), KINDS)
def test_the_graph_and_the_step_have_the_true_density(directed, counts):
    model = model_of(directed, counts)
    values, convert = some_values(model), point_from_draw(model)
    prior, likelihood = exact(values, directed, counts)
    assert logsumexp(prior) == pytest.approx(0, abs=1e-10)
    logp = model.compile_logp([model["z"], model["edges"]], sum=False, mode="FAST_COMPILE")
    for at in range(0, len(STATES), 23):
        found = logp(convert(values | {"z": STATES[at]}))
        np.testing.assert_allclose(found, [prior[at], likelihood[at]])
    point, (stats,) = PathGibbs([model["z"]], model=model).step(convert(values | {"z": STATES[1]}))
    at = (point["z"] == STATES).all(axis=1).argmax()
    assert stats["network_logp"] == pytest.approx(likelihood[at])


def test_prior_draws_follow_the_density():
    model = model_of(stay=0.6, independence=0.7)
    op, popularity, rng = model["z"].owner.op, np.array([1.0, 2.0]), np.random.default_rng(0)
    draws = np.array(
        [op.rng_fn(rng, 0.6, cases.INERTIA, 0.7, popularity, None) for _ in range(5000)]
    )
    assert_samples(draws, STATES, cases.prior(STATES, 0.6, 0.7, popularity))
    assert pm.draw(model["z"], mode="FAST_COMPILE").shape == (8,)


@pytest.mark.parametrize(
    ("directed", "counts"),
    [KINDS[0], *(pytest.param(*kind, marks=pytest.mark.exhaustive) for kind in KINDS[1:])],
)
def test_paths_match_enumeration(directed, counts):
    model = model_of(directed, counts)
    values = some_values(model)
    draws = paths(model, point_from_draw(model)(values), 200_000 if counts else 30_000)
    assert_samples(draws, STATES, sum(exact(values, directed, counts)))


def test_a_potential_on_the_labels_is_obeyed():
    with model_of() as model:
        pm.Potential("pull", 2 * pt.eq(model["z"][0], model["z"][7]) - model["z"][3])
    values = some_values(model)
    draws = paths(model, point_from_draw(model)(values))
    pull = 2 * (STATES[:, 0] == STATES[:, 7]) - STATES[:, 3]
    assert_samples(draws, STATES, sum(exact(values, False, False)) + pull)


def statistics(values):
    z = values["z"]
    rows = np.arange(len(z))
    columns = [z[:, [0, 0, 0, 1, 3, 5]] == z[:, [1, 2, 3, 7, 4, 6]], values["stay"]]
    columns += [np.log(values[name][rows, z[:, 0]] + 0.01) for name in ("within", "popularity")]
    logs = [np.log(own + 0.01) for name, own in sorted(values.items()) if name != "z"]
    logs = [own.reshape(len(z), -1) for own in logs]
    return np.column_stack([*columns, *logs, *(own[:, 0] ** 2 for own in logs)])


@pytest.mark.exhaustive
@pytest.mark.parametrize(("directed", "counts"), KINDS[2:])
def test_all_variables_match_draws_of_the_prior_weighted_by_the_likelihood(directed, counts):
    centres = {"within_mean": 0.3, "between_mean": -0.5, "within_shape": 1, "between_shape": 1}
    centres |= {"concentration": 1.5, "steadiness": 1.5, "regularity": 1}
    priors = {name: pm.LogNormal.dist(centre, 0.6) for name, centre in centres.items()}
    priors |= {"independence": pm.Gamma.dist(2, 1), "activity": pm.Gamma.dist(3, 3)}
    model = model_of(directed, counts, **priors)
    rng, n, role = np.random.default_rng(1), 1_000_000, (2,) * directed
    drawn = {name: rng.lognormal(centre, 0.6, n) for name, centre in centres.items()}

    def gamma(shape, mean, size):
        return (rng.gamma(shape, mean / shape, (*size[::-1], n))).T

    for name, size in (("within", 2), ("between", 1 + directed)):
        drawn[name] = gamma(drawn[f"{name}_shape"], drawn[f"{name}_mean"], (size,))
    drawn["propensity"] = gamma(drawn["concentration"], 1, (*role, 3))
    drawn["swing"] = gamma(drawn["regularity"], 1, (3, 1 + directed))
    drawn["burst"] = gamma(drawn["steadiness"], 1, (*role, 8))
    drawn |= {"activity": gamma(3, 1, (3,)), "popularity": gamma(0.5, 0.5, (2,))}
    drawn |= {"stay": rng.random(n), "independence": gamma(2, 2, ())}
    z = drawn["z"] = np.zeros((n, 8), int)
    cases.prior(z, *(drawn[name] for name in TRANSITIONS), rng)
    weights = softmax(cases.likelihood(z, drawn, directed, counts))
    expected = weights @ (table := statistics(drawn))
    own_error = np.sqrt(weights**2 @ (table - expected) ** 2)
    point = point_from_draw(model)(some_values(model))
    found = statistics(chain(model, model.free_RVs, point, 15_000))
    error = np.hypot(own_error, batch_error(found))
    assert np.median(error / found.std(axis=0)) < 0.05
    assert (np.abs(found.mean(axis=0) - expected) / error).max() < LIMIT
