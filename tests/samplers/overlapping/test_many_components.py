"""The edge partition models with enough components for the vector loops, as they ship."""

import numpy as np
import pymc as pm
import pytest
from cases import N, matrix
from exact import LIMIT, assert_mean

import pymc_sbm as sbm
from pymc_sbm.models.arrays import triangle_index
from pymc_sbm.models.kernels.compiling import kernel
from pymc_sbm.samplers.overlapping.kernels.nodes import _draw_shape

pytestmark = pytest.mark.slow

K = 36
FIRST, SECOND = np.triu_indices(K)
GAMMAS = {"gamma0": (6, 1), "c0": (6, 2), "a": (3, 4), "c": (8, 6), "xi": (3, 2), "beta": (8, 2)}


def model_of(name, net, mass):
    names = {"hgp_epm": GAMMAS, "gp_epm": list(GAMMAS)[:4], "agm": list(GAMMAS)[:2]}[name]
    priors = {own: pm.Gamma.dist(*GAMMAS[own]) for own in names}
    priors |= {"epsilon": pm.Gamma.dist(0.8, 5)} if name == "agm" else {}
    priors |= {"gamma0": pm.Uniform.dist(2, 10)} if mass == "uniform" else {}
    return sbm.edit(
        getattr(sbm, name)(net, K, weights=None if net.weights is None else "counts"), **priors
    )


def drawn(name, mass, rng):
    def gamma(shape, rate, size=()):
        logs = np.log(rng.gamma(shape + 1, 1 / rate, size)) - rng.exponential(size=size) / shape
        return np.maximum(np.exp(logs), 1e-100)

    v = {own: gamma(*GAMMAS[own]) for own in ("gamma0", "c0")}
    v |= {"gamma0": rng.uniform(2, 10, ())} if mass == "uniform" else {}
    v["r"] = r = gamma(v["gamma0"] / K, v["c0"], K)
    if name == "agm":
        v |= {"pi": rng.beta(1, N**0.5, N), "epsilon": gamma(0.8, 5)}
        return v | {"phi": 1.0 * (rng.random((N, K)) < v["pi"][:, None])}
    v |= {own: gamma(*GAMMAS[own], N) for own in "ac"}
    v["phi"] = gamma(v["a"][:, None], v["c"][:, None], (N, K))
    if name == "hgp_epm":
        v |= {own: gamma(*GAMMAS[own]) for own in ("xi", "beta")}
        shape = r[FIRST] * np.where(FIRST == SECOND, v["xi"], r[SECOND])
        v["lam"] = gamma(shape, v["beta"], len(FIRST))
    return v


def rates(v):
    interaction = v["lam"][triangle_index(K)] if "lam" in v else np.diag(v["r"])
    return v["phi"] @ interaction @ v["phi"].T + v.get("epsilon", 0)


@pytest.mark.parametrize(
    ("name", "counted", "mass"),
    [
        ("hgp_epm", False, "gamma"),
        ("hgp_epm", True, "gamma"),
        ("gp_epm", False, "uniform"),
        ("gp_epm", True, "gamma"),
        ("agm", False, "gamma"),
        ("agm", True, "gamma"),
    ],
)
def test_steps_keep_the_joint_distribution(name, counted, mass):
    """A draw from the prior is one from the posterior of the network that it generates."""
    net, rng = (
        sbm.Network.from_adjacency(matrix(hidden=True), weights=counted),
        np.random.default_rng(1),
    )
    model = model_of(name, net, mass)
    step = sbm.EdgePartitionGibbs(model.free_RVs, model=model, rng=rng)
    step.stop_tuning()
    pairs = np.column_stack(np.triu_indices(N, 1))
    seen = ~np.isin(net.keys(pairs), net.keys(net.unobserved))

    def measures(v, counts):
        each = rates(v)[*pairs.T]
        parts = [x / (1 + x) for x in (*(v[role] for role in sorted(v)), each[seen], each[~seen])]
        means = [np.mean(x) for x in parts] + [np.mean(x**2) for x in parts]
        return [*means, parts[-2] @ (counts > 0), parts[-2] @ (counts == 0)]

    changes = []
    for _ in range(2_000):
        before = drawn(name, mass, rng)
        counts = rng.poisson(rates(before)[*pairs[seen].T])
        step.observe(np.column_stack([pairs[seen], counts])[counts > 0])
        point = {scale.key: scale.stored(before[role]) for role, scale in step.scales.items()}
        for _ in range(2):
            point = step.step(point)[0]
        after = {role: scale.read(point) for role, scale in step.scales.items()}
        changes.append(np.subtract(measures(after, counts), measures(before, counts)))
    errors = np.std(changes, axis=0) / len(changes) ** 0.5
    assert errors.all() and np.abs(np.mean(changes, axis=0) / errors).max() < LIMIT


@kernel
def draw_shapes(out, counts, used, omega, prior, rng):
    for draw in range(len(out)):
        out[draw] = _draw_shape(counts, used, omega, 0.5, 2.0, prior, rng)


@pytest.mark.parametrize("largest", [10.0, 1e20])
def test_a_nodes_shape_whether_or_not_the_product_overflows(largest):
    rng, draws, counts = np.random.default_rng(1), np.empty(10_000), np.ones(K, np.int64)
    omega = rng.uniform(0, largest, K)
    draw_shapes(draws, counts, np.arange(3), omega, np.array([2.0, 1.0]), rng)
    assert_mean(draws, 5 / (1 + np.log1p(omega / 2).sum()))
