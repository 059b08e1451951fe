"""The edge partition models' samplers against exact distributions and against the prior."""

import numpy as np
import pymc as pm
import pytest
from cases import COUNTS, N, matrix
from exact import LIMIT, assert_frequencies, batch_error, run
from scipy import special, stats

import pymc_sbm as sbm
from pymc_sbm.diagnostics.draws import points
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.graph.inspection import point_from_draw
from pymc_sbm.models.kernels.compiling import kernel
from pymc_sbm.samplers.chain import steps_for
from pymc_sbm.samplers.overlapping.kernels import variates
from pymc_sbm.samplers.overlapping.kernels.edges import first_arrivals, split_edges
from pymc_sbm.samplers.overlapping.kernels.nodes import sweep_nodes
from pymc_sbm.samplers.overlapping.kernels.pairs import Pairs, Priors
from pymc_sbm.samplers.overlapping.kernels.split_merge import split_merge
from pymc_sbm.samplers.overlapping.kernels.variates import _log_uniforms

pytestmark = pytest.mark.slow

K = 3
FIRST, SECOND = np.triu_indices(K)


@pytest.mark.parametrize("rate", [1e-200, 0.05, 1.0, 9.5, 30.0])
def test_the_time_of_a_first_arrival(rate):
    size, phi, rng = 20_000, np.ones((2, 1)), np.random.default_rng(1)
    table, labels, spared = np.tile([0, 1, 1], (size, 1)), np.empty(2 * size, int), np.empty(size)
    first_arrivals(table, phi, rate * phi, np.empty((0, 0)), 0.0, labels, spared, rng)
    assert stats.kstest(1 - spared, lambda t: np.expm1(-rate * t) / np.expm1(-rate)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("customers", "concentration"), [(0, 1.0), (1, 1e-90), (6, 0.3), (40, 5.0), (120, 30.0)]
)
def test_table_counts(customers, concentration):
    stirling = np.polynomial.polynomial.polyfromroots(-np.arange(float(customers)))
    exact, rng = stirling * concentration ** np.arange(customers + 1), np.random.default_rng(1)
    draws = [variates.table_count(customers, concentration, rng) for _ in range(20_000)]
    assert_frequencies(draws, exact / exact.sum())


@pytest.mark.parametrize("concentration", [1e-200, 0.02, 3.0])
def test_tables_for_billions_of_customers(concentration):
    rng, n = np.random.default_rng(1), 5 * 10**9
    draws = np.array([variates.table_count(n, concentration, rng) for _ in range(4000)])
    mean = 1 + concentration * (
        special.digamma(concentration + n) - special.digamma(concentration + 1)
    )
    assert abs(draws.mean() - mean) <= LIMIT * np.sqrt((mean - 1) / len(draws))


@pytest.mark.parametrize(("count", "chance"), [(5, 0.3), (9, 0.5), (300, 0.9), (10**10, 2e-9)])
def test_binomial_draws(count, chance):
    rng = np.random.default_rng(1)
    draws = [variates.binomial(count, chance, rng) for _ in range(20_000)]
    assert_frequencies(draws, stats.binom(count, chance).pmf(np.arange(min(count, 300) + 1)))


@pytest.mark.parametrize("shape", [0.05, 0.4, 0.95, 2.5])
def test_gamma_draws(shape):
    rng, n, k, none = np.random.default_rng(1), 500, 100, np.empty((0, 0))
    rows, starts, ends = np.ones((n, k)), np.zeros(n + 1, np.int64), np.empty(0, np.int64)
    pairs = Pairs(ends, starts, ends, ends, starts, np.empty(0, np.int32), np.empty(0))
    priors = Priors(np.full(n, shape), np.full(n, 2.0), np.ones(k), np.ones(k), 1.0, none)
    sweep_nodes(rows, np.zeros((n, k), np.int64), none, np.zeros(k), pairs, ends, priors, none, rng)
    for draws in (rows.ravel(), variates.gammas(np.full(n * k, shape), np.full(n * k, 2.0), rng)):
        assert stats.kstest(draws, stats.gamma(shape, scale=0.5).cdf).pvalue > 1e-4


@kernel
def log_uniforms(out, rng):
    _log_uniforms(out, rng)


def test_vectorised_uniform_draws_are_independent_and_have_their_tails():
    rng, size = np.random.default_rng(1), 10**6
    draws, shape = np.empty(size), 1e-3
    log_uniforms(draws, rng)
    cells = (np.exp(draws) * 30).astype(int).reshape(-1, 2) @ [30, 1]
    assert_frequencies(cells, np.full(900, 1 / 900))
    assert stats.kstest(-draws[draws < np.log(shape)] + np.log(shape), "expon").pvalue > 1e-4
    steps = np.exp(draws[draws < -12]) * 2**52 - 0.5  # whole numbers, if the logarithm is right
    assert len(steps) and np.abs(steps - steps.round()).max() < 0.01


@pytest.mark.parametrize("count", [100, 50_000])
@pytest.mark.parametrize("full", [False, True])
def test_an_edge_is_split_among_many_communities_by_their_rates(full, count):
    rng, k = np.random.default_rng(1), 21
    phi, half = rng.exponential(size=(2, k)) * (rng.random((2, k)) < 0.8), rng.random((k, k))
    interaction = half + half.T if full else np.diag(half[0])
    given = phi, phi @ interaction, interaction if full else np.empty((0, 0))
    table = np.tile([0, 1, count], (50_000 // count, 1))
    by_node, by_block, _ = split_edges(table, *given, 0.0, rng)
    exact = phi[0][:, None] * interaction * phi[1] / (phi[0] @ interaction @ phi[1])
    folded = np.triu(exact) + np.tril(exact, -1).T
    for seen, law in ((by_node[0], exact.sum(1)), (by_node[1], exact.sum(0)), (by_block, folded)):
        assert_frequencies(np.repeat(np.arange(seen.size), seen.ravel()), law.ravel())


def test_a_count_beyond_32_bits_is_split_whole():
    phi, count = np.array([[1.0, 2.0], [1.0, 1.0]]), 8 * 10**9
    given = phi, phi, np.empty((0, 0)), 1.0, np.random.default_rng(1)
    by_node, _, by_background = split_edges(np.array([[0, 1, count]]), *given)
    assert by_node[0].sum() + by_background == count
    np.testing.assert_allclose([*by_node[0], by_background], [2e9, 4e9, 2e9], rtol=2e-4)


def tame_model(name, net, c0=lambda: pm.Gamma("c0", 6, 4), a=lambda: pm.Gamma("a", 3, 4, shape=N)):
    """The builders' graphs, with priors under which a chain explores the joint distribution."""
    with pm.Model() as model:
        r = pm.Gamma("r", pm.Gamma("gamma0", 6, 3) / K, c0(), shape=K)
        if name == "agm":
            phi = pm.Bernoulli("phi", pm.Beta("pi", 0.7, 0.9, shape=N)[:, None], shape=(N, K))
            sbm.BernoulliPoisson("edges", phi, r, pm.Gamma("epsilon", 0.8, 5), observed=net)
            return model
        phi = pm.Gamma("phi", a()[:, None], pm.Gamma("c", 8, 6, shape=N)[:, None], shape=(N, K))
        if name == "hgp":
            shape = r[FIRST] * pm.math.switch(FIRST == SECOND, pm.Gamma("xi", 3, 2), r[SECOND])
            r = pm.Gamma("lam", shape, pm.Gamma("beta", 8, 4))[triangle_index(K)]
        sbm.BernoulliPoisson("edges", phi, r, observed=net)
    return model


def rates(v):
    interaction = v["lam"][..., triangle_index(K)] if "lam" in v else v["r"][..., None] * np.eye(K)
    background = np.asarray(v.get("epsilon", 0))[..., None, None]
    return v["phi"] @ interaction @ np.swapaxes(v["phi"], -1, -2) + background


def prior_draws(name, rng, size):
    def gamma(shape, rate, *dims):
        return rng.gamma(shape, 1 / rate, (size, *dims))

    v = {"gamma0": gamma(6, 3), "c0": gamma(6, 4)}
    v["r"] = r = gamma(v["gamma0"][:, None] / K, v["c0"][:, None], K)
    if name == "agm":
        v |= {"pi": rng.beta(0.7, 0.9, (size, N)), "epsilon": gamma(0.8, 5)}
        return v | {"phi": 1.0 * (rng.random((size, N, K)) < v["pi"][..., None])}
    v |= {"a": gamma(3, 4, N), "c": gamma(8, 6, N)}
    v["phi"] = gamma(v["a"][..., None], v["c"][..., None], N, K)
    if name == "hgp":
        v |= {"xi": gamma(3, 2), "beta": gamma(8, 4)}
        shape = r[:, FIRST] * np.where(FIRST == SECOND, v["xi"][:, None], r[:, SECOND])
        v["lam"] = gamma(shape, v["beta"][:, None], len(FIRST))
    return v


def bounded(v):
    """Two moments of every variable and pair, and each variable's product with the density."""
    parts = [v[name] for name in sorted(v)] + [rates(v)[:, *np.triu_indices(N, 1)]]
    x = np.hstack([(part / (1 + part)).reshape(len(part), -1) for part in parts])
    return np.hstack([x, x**2, x * x[:, -10:].mean(axis=1, keepdims=True)])


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "data",
    [
        "unobserved",
        *(pytest.param(data, marks=pytest.mark.exhaustive) for data in ("links", "counts")),
    ],
)
@pytest.mark.parametrize("name", ["hgp", "gp", "agm"])
def test_the_joint_distribution(name, data):
    """Geweke (2004): with the network redrawn after every iteration, draws follow the prior."""
    net = sbm.Network.from_adjacency(matrix(hidden=data == "unobserved"), weights=data == "counts")
    model, rng = tame_model(name, net), np.random.default_rng(1)
    point = model.initial_point(random_seed=1)
    (step,) = steps_for(model, None, "nuts", point).methods
    run(step, point, 0)
    pairs = np.column_stack(np.triu_indices(N, 1))
    pairs = pairs[~np.isin(net.keys(pairs), net.keys(net.unobserved))]
    draws, expected, error = [], bounded(prior_draws(name, rng, 100_000)), np.ones(1)
    while error.max() >= 0.012 and len(draws) < 100_000:
        for _ in range(15_000):
            draws.append({role: scale.read(point) for role, scale in step.scales.items()})
            weights = rng.poisson(rates(draws[-1])[*pairs.T])
            step.observe(np.column_stack([pairs, weights])[weights > 0])
            point = step.step(point)[0]
        seen = bounded({role: np.array([draw[role] for draw in draws]) for role in draws[0]})
        error = np.hypot(batch_error(seen), batch_error(expected))
    assert error.max() < 0.012
    assert np.abs((seen.mean(axis=0) - expected.mean(axis=0)) / error).max() < LIMIT


@pytest.mark.parametrize("name", ["hgp", "gp"])
def test_splits_and_merges_alone_keep_the_joint_distribution(name):
    """Among the Gibbs updates, a wrong ratio could hide. Here nothing else moves."""
    net, rng = sbm.Network.from_adjacency(matrix(hidden=True)), np.random.default_rng(1)
    model, none = tame_model(name, net), np.empty((0, 0))
    step = sbm.EdgePartitionGibbs(model.free_RVs, model=model, rng=rng)
    pairs = np.column_stack(np.triu_indices(N, 1))
    pairs = pairs[~np.isin(net.keys(pairs), net.keys(net.unobserved))]
    prior, changes, accepted = prior_draws(name, rng, 12_000), [], 0

    def features(phi, r, labels):
        sizes = np.bincount(labels, minlength=K)
        x = np.hstack([r * (name == "hgp"), phi.sum(axis=0), phi[0], sizes]).reshape(-1, K)
        x, used = x / (1 + x), sizes > 0
        return np.hstack([x @ used, x @ ~used, x**2 @ sizes, used.sum() == np.arange(K + 1)])

    for index, weights in enumerate(rng.poisson(rates(prior)[:, *pairs.T])):
        v = {role: np.array(x[index]) for role, x in prior.items()}
        phi, r, full = v["phi"], v["r"], v["lam"][step.mirror] if "lam" in v else none
        step.observe(np.column_stack([pairs, weights])[weights > 0])
        counts, priors = step._share_out(phi, r, full, 0.0)[0], step._priors(v, {})
        state, fixed = (step.pairs, step.labels), priors._replace(a=np.empty(0))
        earlier = sweep_nodes(phi, counts, full, r, *state, fixed, none, rng)
        before = features(phi, r, step.labels)
        accepted += split_merge(phi, earlier, r, *state, priors, 30, rng)
        changes.append(features(phi, r, step.labels) - before)
    assert accepted > len(changes)
    error = np.std(changes, axis=0) / len(changes) ** 0.5
    assert (np.abs(np.mean(changes, axis=0)) <= LIMIT * error).all()


def shipped_prior(name, rng, size):
    """Draws of the builders' own priors with `K` components, raised to the floor."""

    def gamma(shape, rate, *dims):
        dims = (size, *dims)
        logs = np.log(rng.gamma(shape + 1, 1 / rate, dims)) - rng.exponential(size=dims) / shape
        return np.maximum(np.exp(logs), variates.FLOOR)

    v = {"gamma0": gamma(1, 1), "c0": gamma(1, 1)}
    v["r"] = r = gamma(v["gamma0"][:, None] / K, v["c0"][:, None], K)
    if name == "agm":
        v |= {"pi": rng.beta(1, N**0.5, (size, N)), "epsilon": gamma(0.01, 0.01)}
        return v | {"phi": 1.0 * (rng.random((size, N, K)) < v["pi"][..., None])}
    v |= {"a": gamma(0.01, 0.01, N), "c": gamma(1, 1, N)}
    v["phi"] = gamma(v["a"][..., None], v["c"][..., None], N, K)
    if name == "hgp_epm":
        v |= {"xi": gamma(0.01, 0.01), "beta": gamma(1, 1)}
        shape = r[:, FIRST] * np.where(FIRST == SECOND, v["xi"][:, None], r[:, SECOND])
        v["lam"] = gamma(shape, v["beta"][:, None], len(FIRST))
    return v


@pytest.mark.exhaustive
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("name", ["hgp_epm", "gp_epm", "agm"])
def test_the_joint_distribution_at_the_shipped_shapes(name, counted):
    """A draw from the prior is a draw from the posterior of the network that it generates, and
    must still be one after some iterations. A single chain could not cross these priors."""
    net = sbm.Network.from_adjacency(matrix(), weights=counted)
    model = getattr(sbm, name)(net, K, weights="counts" if counted else None)
    rng = np.random.default_rng(1)
    step = sbm.EdgePartitionGibbs(model.free_RVs, model=model, rng=rng)
    step.stop_tuning()
    pairs, levels = np.column_stack(np.triu_indices(N, 1)), [1e-99, 1e-30, 1e-8, 1e-2, 0.5, 5]

    def features(v):
        parts = [v[role] for role in sorted(v)] + [rates(v)[:, *pairs.T]]
        return np.hstack([(x.reshape(len(x), -1, 1) > levels).mean(axis=1) for x in parts])

    prior = shipped_prior(name, rng, 150_000)
    weights = rng.poisson(np.minimum(rates(prior)[:, *pairs.T], 1e15))
    # Most networks are empty. Choosing by the network alone keeps the property.
    linked = weights.any(axis=1)
    chosen = np.append(np.flatnonzero(linked)[:1500], np.flatnonzero(~linked)[:500])
    before, ends = {role: x[chosen] for role, x in prior.items()}, []
    for i, counts in enumerate(weights[chosen]):
        step.observe(np.column_stack([pairs, counts])[counts > 0])
        point = {scale.key: scale.stored(before[role][i]) for role, scale in step.scales.items()}
        for _ in range(3):
            point = step.step(point)[0]
        ends.append({role: scale.read(point) for role, scale in step.scales.items()})
    after = {role: np.array([end[role] for end in ends]) for role in before}
    floored = after["epsilon" if name == "agm" else "a"] < 1.01 * variates.FLOOR
    assert len(chosen) > 1000 and floored.sum() > 100
    changes = features(after) - features(before)
    assert (np.abs(changes.mean(axis=0)) <= LIMIT * changes.std(axis=0) / len(chosen) ** 0.5).all()


@pytest.mark.parametrize(("name", "counted"), [("hgp", False), ("gp", True), ("agm", False)])
def test_logp_is_the_sum_over_observed_pairs(name, counted):
    values = matrix(COUNTS, hidden=True)
    model = tame_model(name, sbm.Network.from_adjacency(values, weights=counted))
    draw = {key: value[0] for key, value in prior_draws(name, np.random.default_rng(1), 1).items()}
    rate, seen = rates(draw), np.triu(~np.isnan(values), 1)
    law = stats.poisson(rate[seen]) if counted else stats.bernoulli(-np.expm1(-rate[seen]))
    expected = law.logpmf(values[seen] if counted else values[seen] > 0).sum()
    logp = model.compile_logp(model["edges"], mode="FAST_COMPILE")
    assert logp(point_from_draw(model)(draw)) == pytest.approx(expected)


@pytest.mark.exhaustive
def test_a_replaced_rate_goes_to_nuts_and_is_respected():
    net = sbm.Network.from_adjacency(matrix(hidden=True))
    model = tame_model("hgp", net, c0=lambda: pm.LogNormal("c0", 5, 0.1))
    idata = pm.sample(300, tune=200, chains=1, random_seed=1, progressbar=False, model=model)
    assert {"tree_depth", "n_communities"} <= set(idata.sample_stats)
    assert np.log(idata.posterior["c0"]).mean() == pytest.approx(5, abs=0.1)
    assert idata.posterior["r"].mean() < 0.1


def test_what_cannot_be_sampled_is_refused_by_name():
    net = sbm.Network.from_adjacency(matrix())
    with pytest.raises(sbm.InputError, match="cannot take 'a'"):
        sbm.fit(tame_model("gp", net, a=lambda: pm.HalfNormal("a", shape=N)))
    with tame_model("gp", net) as model, pytest.raises(sbm.InputError, match="cannot take 'phi'"):
        pm.Potential("shrink", -model["phi"].sum())
        pm.sample()
    with pytest.raises(sbm.InputError, match="undirected"):
        sbm.hgp_epm(sbm.Network.from_adjacency(COUNTS, directed=True))


@pytest.mark.exhaustive
@pytest.mark.parametrize("builder", [sbm.hgp_epm, sbm.gp_epm, sbm.agm])
def test_plain_sample_stays_where_logp_is_finite(builder):
    model = builder(sbm.examples.karate_club(), k_max=40)
    idata = pm.sample(50, tune=200, chains=1, random_seed=1, progressbar=False, model=model)
    assert set(idata.sample_stats) == {"n_communities"}
    logp = model.compile_logp(mode="FAST_COMPILE")
    assert np.isfinite([logp(point) for point in points(idata, model, 50)]).all()
