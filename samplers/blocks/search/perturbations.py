"""Ways to leave a mode. Each changes the labels that a workspace holds, and mostly makes too many
communities, which the search then merges down."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pymc_sbm.samplers.blocks.posterior.partition import Units
from pymc_sbm.samplers.blocks.search.feature_points import main_direction
from pymc_sbm.samplers.blocks.search.workspace import Workspace

_REGIONS, _REGION_SIZE = 8, 5  # the most that one round tries, and the most communities in one
_REGION_SLACK = 8.0  # nats that a region may lose, and win back once the other nodes adapt to it
_COOLING = 1.4  # the ratio of one inverse temperature to the last


def bisect(space: Workspace) -> None:
    _cut(space, 0.8)
    for beta in (0.7, 0.85):
        space.relax(8, beta)


def merge_and_bisect(space: Workspace) -> None:
    """Join some alike communities against the evidence, so that they are cut another way."""
    space.merge(_closeness(space), -np.inf, space.count // 3)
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


def rebuild_region(space: Workspace) -> None:
    """Make a few alike communities one, and cut that up afresh: one region after another, until one
    may pay. Few nodes add their noise to that test, and no good change is lost among poor ones."""
    rng = space.rng
    for _ in range(min(_REGIONS, 1 + space.count // _REGION_SIZE)):
        closeness, z = _closeness(space), space.state.z
        closeness = np.maximum(closeness, closeness.T)
        chosen = [rng.choice(z) if rng.random() < 0.5 else rng.integers(space.count)]
        for _ in range(rng.integers(1, _REGION_SIZE)):
            closeness[:, chosen] = -np.inf
            if np.isfinite(nearest := closeness[chosen].max(axis=0)).any():
                chosen.append(nearest.argmax())
        space.region = np.isin(z, chosen)
        before = space.measure()
        space.load(np.where(space.region, chosen[0], space.state.z))
        for _ in range(1 + (len(chosen) - 1).bit_length()):
            _cut(space, 1.0)
            space.relax(5, 0.85, opening=False)
        space.merge_down()
        may_pay = space.measure().mass > before.mass - _REGION_SLACK
        space.region[:] = True
        if may_pay:
            return
        space.load(before.labels)


PERTURBATIONS: dict[str, Callable[[Workspace], None]] = {
    way.__name__: way for way in (merge_and_bisect, seed, rebuild_region)
}


def _closeness(space: Workspace) -> np.ndarray:
    """Of each two communities, in the upper triangle, with some noise."""
    gains = space.merge_gains()
    return 0.5 * space.rng.gumbel(size=gains.shape) - np.log(np.maximum(-gains, 1))


def _cut(space: Workspace, share: float) -> None:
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
    cut = (rng.random(count) < share) & (np.bincount(z, space.region) > np.bincount(z) / 2)
    space.load(z + count * (above & cut[z]))
    if space.region.all():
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
