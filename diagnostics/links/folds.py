"""Examples for the stack: a tenth of the links is hidden, and scored beside unlinked pairs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pymc_sbm.diagnostics.links.inputs import Inputs, NodeData, as_table
from pymc_sbm.diagnostics.links.posteriors import BlockDraws, FactorDraws, has_factors
from pymc_sbm.diagnostics.links.protocol import Input
from pymc_sbm.diagnostics.links.topology import near_scores
from pymc_sbm.networks.network import Network
from pymc_sbm.networks.pairs import count_pairs, pairs_of, part_of, ranked_pairs

PARTS, TEST = 10, 0
_MOST_LINKS, _UNLINKED = 3_000, (2_500, 9_000)  # examples in a fold
_TRIES, _BATCHES = 8, 3


class Examples(NamedTuple):
    names: list[tuple[str, str]]
    table: np.ndarray
    linked: np.ndarray
    stands_for: np.ndarray  # how many of the hidden links, or of all the unlinked pairs


def _walk_ends(links: sparse.csr_array, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Of walks of two links, and of three. All walks of one length are equally likely."""
    degrees = np.diff(links.indptr).astype(float)

    def onward(nodes: np.ndarray) -> np.ndarray:
        steps = (rng.random(count) * degrees[nodes]).astype(np.int64)
        return links.indices[links.indptr[nodes] + steps]

    middle = rng.choice(len(degrees), count, p=degrees**2 / (degrees @ degrees))
    ends = np.array(links.nonzero())
    walks = degrees[ends].prod(axis=0)
    inner = ends[:, rng.choice(links.nnz, count, p=walks / walks.sum())]
    return [np.column_stack([onward(a), onward(b)]) for a, b in ((middle, middle), inner)]


def _unlinked(
    net: Network, links: sparse.csr_array, part: int, count: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs, and how often each was drawn. Half of the draws are the ends of short walks, because
    the top of a list is decided among those, and a uniform sample would have too few."""
    rng, found = np.random.default_rng([seed, part, 2]), np.empty(0, np.int64)
    known, draws = net.keys(np.concatenate([net.edges, net.unobserved])), PARTS * count // 2
    form = net.n_nodes, net.directed, net.n_rows
    for _ in range(_TRIES):
        uniform = ranked_pairs(rng.integers(count_pairs(*form), size=2 * draws), *form)
        pairs = rng.permutation(np.concatenate([uniform, *_walk_ends(links, draws, rng)]))
        keys = net.keys(pairs[net.are_pairs(*pairs.T)])
        found = np.append(found, keys[(part_of(keys, PARTS, seed) == part) & ~np.isin(keys, known)])
        if len(found) >= count:
            break
    keys, times = np.unique(found[:count], return_counts=True)
    return pairs_of(keys, net.n_nodes), times


def _chances(net: Network, links: sparse.csr_array, pairs: np.ndarray) -> np.ndarray:
    """With which `_unlinked` draws these pairs, up to a factor."""
    degrees, (first, second) = links.sum(axis=1), pairs.T
    near = near_scores(links, first, second)
    adjacent = links[first, second] if len(pairs) else 0  # by a link the other way
    of_three = near["paths of 3"] + adjacent * (degrees[first] + degrees[second] - 1)
    by_walks = near["common"] / (degrees @ degrees) + of_three / (degrees @ (links @ degrees))
    return 2 / count_pairs(net.n_nodes, net.directed, net.n_rows) + (2 - net.directed) * by_walks


def _without(net: Network, rows: np.ndarray) -> Network:
    weights = None if net.weights is None else np.delete(net.weights, rows)
    return replace(net, edges=np.delete(net.edges, rows, axis=0), weights=weights)


def _rows_of(net: Network, seed: int, part: int) -> np.ndarray:
    return np.random.default_rng([seed, 0]).permutation(net.n_edges)[part::PARTS]


def is_blind(part: int, count: int) -> bool:
    """Whether this fold, of so many, lacks the links of the test as well as its own.

    Those make the learner that is scored. One that had seen the test's links, even as mere
    surroundings, would know what each node looks like with none of its links hidden.
    """
    return TEST < part <= max(2, count // 2 - 1)


def examples_of(net: Network, data: NodeData, seed: int, part: int, count: int) -> Examples:
    """No input has seen the link that it scores. The dear ones lack all the links of this part, and
    the cheap ones only a batch of them, which leaves the network more as it will be in the end."""
    hidden = _rows_of(net, seed, part)
    unseen = _rows_of(net, seed, TEST) if is_blind(part, count) else hidden[:0]
    rest = _without(net, np.append(unseen, hidden))
    posteriors: list[Input] = [BlockDraws.sampled(rest, [seed, part, 0])]
    if has_factors(net):
        posteriors.append(FactorDraws.sampled(rest, [seed, part, 1]))
    rows, links = hidden[:_MOST_LINKS], rest.adjacency()
    wanted = int(np.clip(3 * len(rows), *_UNLINKED))
    others, times = _unlinked(_without(net, unseen), links, part, wanted, seed)
    shares = times / _chances(net, links, others)
    shares *= (net.n_pairs - net.n_edges) / shares.sum()
    batches, n_batches = [], 1 if part == TEST else _BATCHES
    for batch in (slice(first, None, n_batches) for first in range(n_batches)):
        seen = rest if part == TEST else _without(net, np.append(unseen, rows[batch]))
        pairs = np.concatenate([net.edges[rows[batch]], others[batch]])
        columns = Inputs(seen, data, posteriors).columns(pairs)
        stands_for = np.append(np.full(len(rows[batch]), len(hidden) / len(rows)), shares[batch])
        linked = np.arange(len(stands_for)) < len(rows[batch])
        batches.append(Examples(list(columns), as_table(columns), linked, stands_for))
    return joined(batches)


def joined(folds: list[Examples]) -> Examples:
    return Examples(folds[0].names, *(np.concatenate(own) for own in list(zip(*folds))[1:]))
