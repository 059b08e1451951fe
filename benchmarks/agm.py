"""Why the AGM's paper reports more than its prior gives: its chain, taken apart on Protein230.

Every variant has the paper's prior and length, and is scored on its last 1,500 iterations.
"""

import numba
import numpy as np
import pymc as pm
from common import run, show
from links import fixed_splits

import pymc_sbm as sbm
from pymc_sbm.samplers.overlapping.kernels.edges import split_edges
from pymc_sbm.samplers.overlapping.kernels.variates import FLOOR, table_count

K, ITERATIONS, NONE = 100, 3000, np.empty((0, 0))


def authors_start(n):
    """Every node is in every community."""
    scalars = {"gamma0": 1.0, "c0": 1.0, "epsilon": 0.01}
    return {"phi": np.ones((n, K)), "r": np.full(K, 1 / K), "pi": np.full(n, 0.05), **scalars}


@numba.njit
def _redraw_unused(phi, counts, r, pi, seen, uniform):
    for i in range(len(phi)):
        odds = pi[i] * np.exp(-r * (seen[i] @ phi))
        phi[i] = (counts[i] > 0) | (uniform[i] * (odds + 1 - pi[i]) < odds)


def papers_chain(net, v, rng, share):
    """Appendix D: memberships given the counts. `share` is the background's part of a count."""
    seen = 1 - np.eye(net.n_nodes)
    seen[*net.unobserved.T] = seen[*net.unobserved.T[::-1]] = 0
    while True:
        phi, r, (i, j) = v["phi"].copy(), v["r"], net.edges.T
        rate = (phi[i] * phi[j]) @ r + v["epsilon"]
        count = 1 + rng.poisson(
            np.maximum(rate + np.log1p(rng.random(len(i)) * np.expm1(-rate)), 0)
        )
        noise = rng.binomial(count, share(v["epsilon"], rate, count))
        table = np.column_stack([i, j, count - noise])
        by_node, by_block, _ = split_edges(table, phi, phi * r, NONE, 0.0, rng)
        _redraw_unused(phi, by_node, r, v["pi"], seen, rng.random(phi.shape))
        joined, theta = phi.sum(axis=1), (phi * (seen @ phi)).sum(axis=0) / 2
        tables = sum(table_count(m, v["gamma0"] / K, rng) for m in by_block.diagonal() if m)
        gamma0 = rng.gamma(1 + tables) / (1 + np.log1p(theta / v["c0"]).mean())
        r = np.maximum(rng.gamma(gamma0 / K + by_block.diagonal()) / (v["c0"] + theta), FLOOR)
        v = {"phi": phi, "r": r, "gamma0": gamma0, "c0": rng.gamma(1 + gamma0) / (1 + r.sum())}
        v["pi"] = rng.beta(0.01 + joined, 0.01 + K - joined)
        v["epsilon"] = max(rng.gamma(0.01 + noise.sum()) / (0.01 + net.n_pairs), FLOOR)
        yield v


def our_chain(net, v, rng, **edits):
    model = sbm.edit(sbm.agm(net, K), pi=pm.Beta.dist(0.01, 0.01), **edits)
    step = sbm.EdgePartitionGibbs(model.free_RVs, model=model, rng=rng)
    step.stop_tuning()
    point = {scale.key: scale.stored(v[name]) for name, scale in step.scales.items()}
    while True:
        point = step.step(point)[0]
        yield edits | {name: scale.read(point) for name, scale in step.scales.items()}


def _scored(split, chain):
    (i, j), total, background = split.train.positions(split.pairs).T, 0, []
    for iteration, v in zip(range(ITERATIONS), chain):
        if iteration >= ITERATIONS // 2:
            total = total - np.expm1(-((v["phi"] * v["r"]) @ v["phi"].T)[i, j] - v["epsilon"])
            background.append(v["epsilon"])
    outside = (v["phi"] @ (v["r"] > 1e-3) == 0).sum()
    return {**split.score(total), "epsilon": np.mean(background), "in no community": outside}, v


def variants():
    def by_count(epsilon, rate, count):  # as in the author's code
        return epsilon / (epsilon + count)

    def by_rate(epsilon, rate, count):  # as the model implies
        return epsilon / rate

    rows = {}
    for seed, split in enumerate(fixed_splits()):
        net, rng = split.train, np.random.default_rng(seed)
        start = authors_start(net.n_nodes)
        row, end = _scored(split, papers_chain(net, start, rng, by_count))
        rows.setdefault("the author's chain", []).append(row)
        for name, chain in {
            "with the background's share corrected": papers_chain(net, start, rng, by_rate),
            "ours, from the author's start": our_chain(net, start, rng),
            "ours, from the author's end": our_chain(net, end | {"epsilon": 1e-4}, rng),
            "ours, with no background": our_chain(net, start, rng, epsilon=1e-12),
        }.items():
            rows.setdefault(name, []).append(_scored(split, chain)[0])
    for name, own in rows.items():
        show(name, own)


if __name__ == "__main__":
    run(variants)
