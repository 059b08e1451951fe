"""Find the modes near a chain's own, for it to jump between. Nothing here needs to be exact.

Modes of about equal mass can differ in a few dozen nodes, which bend the slopes their way and so
hold each other in place. A push on two communities' labels, then release, leads to such a mode.
"""

from typing import NamedTuple

import numpy as np

from pymc_sbm.samplers.logit.climbing import Site, Terrain
from pymc_sbm.samplers.logit.kernels.label_sweep import BEST, DRAW
from pymc_sbm.samplers.logit.pairs import State
from pymc_sbm.samplers.matching import moves_apart

_WORK = 8 * 10**9  # pairs visited
_MOST_SUMMITS, _MOST_MODES = 10, 5
_REACH = 14.0  # nats below the best mode, beyond which one is dropped
_APART = 9  # nodes; Gibbs updates link modes that differ in fewer
_DOUBT = 6.0  # nats; a node with a second label so near is in doubt
_WALK = 60  # sweeps that find the middle of a mode, after a third as many that reach it
_PUSH = (4.0, 25.0)  # nats for each node
_PATIENCE, _REWARD = 6, 20  # pushes at first, and for each mode found


class Summit(NamedTuple):
    """A highest point, its log mass, and what each node would gain there with each label."""

    state: State
    mass: float
    gains: np.ndarray


class Basin(NamedTuple):
    """The middle of a mode, its log mass, and which nodes' labels are in doubt there."""

    state: State
    mass: float
    doubtful: np.ndarray


def survey(terrain: Terrain, state: State) -> list[Basin]:
    """The best modes near this state, best first, or none if there is only its own."""
    summits, kept = _summits(terrain, state), list[Basin]()
    basins = [_basin(terrain, summit) for summit in summits] if len(summits) > 1 else []
    for basin in sorted(basins, key=lambda own: -own.mass):
        apart = all(moves_apart(own.state.z, basin.state.z) >= _APART for own in kept)
        if apart and (not kept or basin.mass > kept[0].mass - _REACH):
            kept.append(basin)
    return kept[:_MOST_MODES] if len(kept) > 1 else []


def _basin(terrain: Terrain, summit: Summit) -> Basin:
    """A summit is one of many in its mode, and a jump to the mean is accepted far more often."""
    site, near, states = Site(terrain, summit.state), summit.gains > -2 * _PUSH[1], []
    metric = site.metric
    for _ in range(_WALK * 4 // 3):
        site = Site(terrain, site.sweep(site.newton(metric), near, DRAW)[0])
        states.append(site.state)
    labels, beta, levels = (np.array(part) for part in zip(*states[-_WALK:]))
    z = (labels[..., None] == np.arange(site.k)).sum(axis=0).argmax(axis=1)
    usual = (labels == z)[:, None]
    site = Site(terrain, State(z, beta.mean(axis=0), levels.mean(axis=0, where=usual)))
    doubtful = ~usual.all(axis=(0, 1)) | ((site.gains > -_DOUBT).sum(axis=1) > 1)
    return Basin(site.state, terrain.summit(site).mass, doubtful)


def _summits(terrain: Terrain, state: State) -> list[Summit]:
    site, rng = terrain.summit(terrain.regress(state, 8)), terrain.rng
    found, top, pushes = [Summit(site.state, site.mass, site.gains)], site.density, _PATIENCE
    for done in range(len(state.z) // 2):
        if done >= pushes or terrain.work > _WORK:
            break
        site = _pushed(terrain, found[int(len(found) * rng.random() ** 2)])
        if site.density < top - 2 * _REACH:
            continue
        site = terrain.summit(site)
        same = [(own.state.z != site.state.z).sum() < _APART for own in found]
        if not any(same) and any(moves_apart(o.state.z, site.state.z) < _APART for o in found):
            continue  # a known summit, under other names
        if any(alike and own.mass >= site.mass for own, alike in zip(found, same)):
            continue
        pushes += _REWARD * (not any(same) and site.mass > found[0].mass - 2 * _REACH)
        found = [own for own, alike in zip(found, same) if not alike]
        found.append(Summit(site.state, site.mass, site.gains))
        found.sort(key=lambda own: -own.mass)
        found = [own for own in found[:_MOST_SUMMITS] if own.mass > found[0].mass - _REACH]
        top = max(top, site.density)
    return found


def _pushed(terrain: Terrain, summit: Summit) -> Site:
    """Favour or disfavour a community, or drive the nodes of two from where they are."""
    site, rng, z = Site(terrain, summit.state), terrain.rng, summit.state.z
    labels, near = np.arange(site.k), summit.gains > -3 * _PUSH[1]
    own = z[:, None] == labels
    doubtful = np.argwhere((summit.gains > -_REACH) & ~own)
    if not len(doubtful):
        return site
    node, label = doubtful[rng.integers(len(doubtful))]
    pushes = [labels == label, -1.0 * (labels == z[node])]
    pushes += [-1.0 * own * np.isin(z, [z[node], label])[:, None]] * 2
    push = pushes[rng.integers(len(pushes))] * np.exp(rng.uniform(*np.log(_PUSH)))
    metric = site.metric
    for turn in range(20):
        choice, bias = DRAW if turn < 9 else BEST, push * (turn < 5)
        before, site = site, Site(terrain, site.sweep(site.newton(metric), near, choice, bias)[0])
        if turn > 4 and abs(site.density - before.density) < 0.2:
            break
    return site
