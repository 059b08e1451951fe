"""Scores of pairs from short chains of a block model and of an edge partition model.

Every chain starts from scratch. A start from a fit of all the links would know the hidden ones.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.links.protocol import Columns
from pymc_sbm.models import hgp_epm, mfm
from pymc_sbm.models.arrays import NUMPY, occupied
from pymc_sbm.models.graph.inspection import Point, Reader, inputs_of, point_from_draw
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import pairs_of
from pymc_sbm.samplers.blocks.search.trial import brief_steps
from pymc_sbm.samplers.chain import Length, Sampler
from pymc_sbm.samplers.overlapping.step import EdgePartitionGibbs

BLOCKS, FACTORS = "block model", "edge partition model"
BLOCK_LENGTH = Length(tune=40, draws=20, thin=3)
_COMPONENTS, _FACTOR_DRAWS = 40, 20
_FACTOR_WORK, _ITERATIONS = 8_000_000, (90, 450)  # see `_factor_iterations`
_LARGEST = 500_000  # the work of one iteration, beyond which that model is left out
_PAIRS = 50_000


def block_model(net: Network) -> pm.Model:
    """Unobserved pairs are taken as unlinked, as the hidden links are."""
    notes = ("unobserved pairs are taken as unlinked in this fit",) * bool(len(net.unobserved))
    links = replace(net, weights=None, unobserved=net.unobserved[:0], notes=net.notes + notes)
    return mfm(links, edge_prior="learned", degree_corrected=True)


def _chain(model: pm.Model, steps: Any, length: Length, seed: list[int]) -> Iterator[Point]:
    sampler = Sampler(model, "auto", steps, "nuts", np.random.default_rng([*seed, 0]))
    draws, convert = sampler.run(0, [*seed, 1], length, None).posterior, point_from_draw(model)
    return (convert({k: own[t] for k, own in draws.items()}) for t in range(length.draws))


class BlockDraws(NamedTuple):
    """Each draw's labels, with the means of the other parameters given those."""

    labels: np.ndarray  # (draw, node)
    propensities: np.ndarray  # (draw, direction, node)
    rates: np.ndarray  # (draw, community, community), padded with 0

    @classmethod
    def of(cls, model: pm.Model, points: Iterable[Point]) -> "BlockDraws":
        op, read = model["edges"].owner.op, Reader(model, inputs_of(model["edges"]))
        table, found = op.table(), []
        for z, *parameters in map(read, points):
            labels, sizes = occupied(NUMPY, z)
            blocks = op.blocks(NUMPY, labels, sizes, table, *parameters)
            rates = op.as_matrix(op.mean(blocks, *op.by_block(blocks, *parameters)), labels, 0.0)
            counts = op.counted.degrees(NUMPY, op.multigraph(NUMPY, table, parameters[-1]))
            raw = [parameters[2] + own for own in counts]
            found.append(
                (labels, [own * (sizes / np.bincount(labels, own))[labels] for own in raw], rates)
            )
        z, propensities, matrices = zip(*found)
        padded = [np.pad(own, (0, np.max(z) + 1 - len(own))) for own in matrices]
        return cls(
            np.array(z, np.int32), np.array(propensities, np.float32), np.array(padded, np.float32)
        )

    @classmethod
    def sampled(cls, net: Network, seed: list[int]) -> "BlockDraws":
        model = block_model(net)
        return cls.of(model, _chain(model, brief_steps(model), BLOCK_LENGTH, seed))

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        totals = np.zeros((3, len(first)))
        for z, propensities, rates in zip(*self):
            rate = rates[z[first], z[second]]
            totals[0] -= np.expm1(-rate * propensities[0, first] * propensities[-1, second])
            totals[1:] += rate, z[first] == z[second]
        names = "probability", "rate", "together"
        return {(BLOCKS, name): own / len(self.labels) for name, own in zip(names, totals)}


def has_factors(net: Network) -> bool:
    return _iteration_work(net) <= _LARGEST


def _iteration_work(net: Network) -> int:
    return _COMPONENTS * net.n_nodes + 15 * net.n_edges + len(net.unobserved) // 2


class FactorDraws(NamedTuple):
    """Of HGP-EPM, which sees neither direction nor sides."""

    phi: np.ndarray  # (draw, node, component)
    interactions: np.ndarray  # (draw, component, component)

    @classmethod
    def sampled(cls, net: Network, seed: list[int]) -> "FactorDraws":
        plain = replace(net, weights=None, directed=False, n_rows=0)
        linked = np.unique(plain.keys(net.edges))
        hidden = np.setdiff1d(plain.keys(net.unobserved), linked)
        edges, unobserved = (pairs_of(keys, net.n_nodes) for keys in (linked, hidden))
        model = hgp_epm(replace(plain, edges=edges, unobserved=unobserved), _COMPONENTS)
        iterations = int(np.clip(_FACTOR_WORK // _iteration_work(net), *_ITERATIONS))
        thin = 2 * iterations // (3 * _FACTOR_DRAWS)
        length = Length(iterations - thin * _FACTOR_DRAWS, _FACTOR_DRAWS, thin)
        step = EdgePartitionGibbs(model.free_RVs, model=model)
        points = _chain(model, [step], length, seed)
        drawn = zip(*map(Reader(model, inputs_of(model["edges"])[:2]), points))
        # Tinier values would make single precision slow.
        return cls(*(np.maximum(own, 1e-12).astype(np.float32) for own in drawn))

    def scores(self, first: np.ndarray, second: np.ndarray) -> Columns:
        total = np.zeros(len(first))
        for phi, interactions in zip(*self):
            reach = phi @ interactions
            for part in (slice(start, start + _PAIRS) for start in range(0, len(first), _PAIRS)):
                total[part] -= np.expm1(
                    -np.einsum("pk,pk->p", reach[first[part]], phi[second[part]])
                )
        return {(FACTORS, "probability"): total / len(self.phi)}
