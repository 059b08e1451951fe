"""Ways to leave a mode. Each changes the labels that a workspace holds, and mostly makes too many
communities, which the search then merges down."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pymc_sbm.samplers.blocks.posterior.partition import Units
from pymc_sbm.samplers.blocks.search.feature_points import main_direction
from pymc_sbm.samplers.blocks.search.workspace import Workspace

_CUT_SHARE = 0.8  # of the communities
_COOLING = 1.4  # the ratio of one inverse temperature to the last


def bisect(space: Workspace) -> None:
    _cut(space)
    for beta in (0.7, 0.85):
        space.relax(8, beta)


def merge_and_bisect(space: Workspace) -> None:
    """Join some alike communities against the evidence, so that they are cut another way."""
    gains = space.merge_gains()
    closeness = 0.5 * space.rng.gumbel(size=gains.shape) - np.log(np.maximum(-gains, 1))
    space.merge(closeness, -np.inf, space.count // 3)
    space.relax(6, 0.8)
    bisect(space)
    space.merge_down()
    bisect(space)


def seed(space: Workspace) -> None:
    """Scatter a few communities, start others of the nodes whose neighbours overlap most with those
    of some seeds, and anneal. Unlike a cut, that can gather members from several communities."""
    rng, n, degrees, (starts, neighbours) = space.rng, space.n, space.degrees, space.adjacency
    labels, count = space.state.z.astype(np.int64), 1 + int(space.count * rng.uniform(0.08, 0.35))
    gone = np.isin(labels, rng.integers(space.count, size=1 + count // 4))
    labels[gone] = rng.choice(labels if gone.all() else labels[~gone], gone.sum())
    space.load(space.by_side(labels))
    space.conditional_sweep(Units.singles(np.flatnonzero(gone)), rng)
    labels = space.state.z.astype(np.int64)
    seeds = np.where(
        rng.random(count) < 0.5, rng.choice(neighbours, count), rng.integers(n, size=count)
    )
    near = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), (n, n))
    near += sparse.eye_array(n, format="csr")
    for new, (node, shared) in enumerate(zip(seeds, (near[seeds] @ near).toarray()), space.count):
        likeness = shared / (degrees + degrees[node] + 2) + 1e-6 * rng.random(n)
        size = int(space.state.sizes[space.state.z[node]] * rng.uniform(0.3, 1))
        labels[np.argpartition(-likeness, min(size, n - 1))[: max(size, 2)]] = new
    space.state.work[0] += 10 * n * count
    space.load(space.by_side(labels))
    beta = min(0.8, rng.uniform(8, 22) / degrees.mean())  # many links hold a node more tightly
    while beta < 1:
        space.relax(3, beta, opening=False)
        beta *= _COOLING


PERTURBATIONS: dict[str, Callable[[Workspace], None]] = {
    way.__name__: way for way in (merge_and_bisect, seed)
}


def _cut(space: Workspace) -> None:
    """Halve communities: by degree, by the links to one other, along edges, or by features."""
    rng, degrees, neighbours = space.rng, space.degrees, space.adjacency[1]
    z, count = space.state.z.astype(np.int64), space.count
    ends = np.repeat(np.arange(space.n), degrees)
    edges, other = rng.integers(len(ends), size=20 * count), np.arange(count)
    other[z[ends[edges]]] = z[neighbours[edges]]
    links = np.bincount(ends, z[neighbours] == other[z][ends], space.n)
    keys = [np.log1p(degrees), links / np.maximum(degrees, 1)]
    if space.sparse:
        keys.append(_mark_branches(space, z))
    keys += [main_direction(points, z, rng) for points in space.points]
    key = np.choose(rng.integers(len(keys), size=count)[z], keys) + 1e-3 * rng.random(len(z))
    above = key > (np.bincount(z, key) / np.bincount(z))[z]
    cut = rng.random(count) < _CUT_SHARE
    space.load(z + count * (above & cut[z]))
    space.branches = None  # too many of them now lie across a cut


def _mark_branches(space: Workspace, z: np.ndarray) -> np.ndarray:
    """In each community, a connected group of a little under half its size."""
    nodes, runs = space.branches = space.groups(len(z), space.rng, within=True)
    homes, marked = z[nodes[runs[:, 0]]], np.zeros(len(z))
    misfit = np.abs(np.log(runs[:, 1] / (0.4 * np.bincount(z)[homes])))
    order = np.argsort(misfit + 0.7 * space.rng.random(len(runs)))
    for start, size in runs[order[np.unique(homes[order], return_index=True)[1]]]:
        marked[nodes[start : start + size]] = 1
    return marked
