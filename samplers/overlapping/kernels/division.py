"""Divide the edges of two components between them, one edge after another (Dahl 2003)."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.samplers.overlapping.kernels.pairs import Pairs

# What a block that has no edge yet counts for, within a component and between two.
_WITHIN, _BETWEEN = 0.5, 0.05
_QUEUED, _VISITED = 1, 2


@inline
def _is_in(label: int, slots: tuple[int, int]) -> bool:
    return label == slots[0] or label == slots[1]


@allocating
def edges_in_order(
    pairs: Pairs, labels: np.ndarray, slots: tuple[int, int], anchors: tuple[int, int]
) -> np.ndarray:
    """The edges with an end in either component: the anchors' first, and then outwards from them,
    so that an edge's nodes have mostly been met before. It is the same however they are divided."""
    n, first, second = len(pairs.starts) - 1, anchors[0] // 2, anchors[1] // 2
    state, queue, order = np.zeros(n, np.int8), np.empty(n, np.int64), np.empty_like(labels)
    order[0], order[1] = first, second
    head, tail, count = 0, 0, 1 + (first != second)
    for seed in range(-2, len(labels)):
        end = anchors[seed + 2] if seed < 0 else seed
        if _is_in(labels[end], slots) and not state[pairs.nodes[end]]:
            queue[tail], state[pairs.nodes[end]] = pairs.nodes[end], _QUEUED
            tail += 1
        while head < tail and seed >= -1:
            i = queue[head]
            head, state[i] = head + 1, _VISITED
            for at in range(pairs.starts[i], pairs.starts[i + 1]):
                own, j = pairs.ends[at], pairs.neighbours[at]
                if _is_in(labels[own], slots) or _is_in(labels[own ^ 1], slots):
                    if not state[j]:
                        queue[tail], state[j] = j, _QUEUED
                        tail += 1
                    elif state[j] == _VISITED and own // 2 != first and own // 2 != second:
                        order[count] = own // 2
                        count += 1
    return order[:count]


@allocating
def divide(
    pairs: Pairs,
    labels: np.ndarray,
    order: np.ndarray,
    slots: tuple[int, int],
    anchors: tuple[int, int],
    shape: np.ndarray,
    k: int,
    diagonal: bool,
    draw: bool,
    rng: np.random.Generator,
) -> float:
    """The log probability of the division in `labels`, which is first drawn if `draw`.

    Each anchor goes to its slot. The other ends follow Polya urns that resemble eqs. 16 and 17.
    """
    by_node, blocks, chances = np.zeros((2, len(shape))), np.zeros((2, k)), np.empty(4)
    totals, log_chance = np.full(2, shape.sum() + 0.5), 0.0
    for edge in order:
        ends = 2 * edge, 2 * edge + 1
        free = _is_in(labels[ends[0]], slots), _is_in(labels[ends[1]], slots)
        for option in range(4):
            sides = option // 2, option % 2
            chance = 0.0 if diagonal and sides[0] != sides[1] else 1.0
            for at in range(2):
                side = sides[at]
                if ends[at] == anchors[1 - side] or (side and not free[at]):
                    chance = 0.0
                elif free[at]:
                    i = pairs.nodes[ends[at]]
                    chance *= (shape[i] + 1e-6 + by_node[side, i]) / totals[side]
            near = 0 if free[0] else 1
            far = slots[sides[1 - near]] if free[1 - near] else labels[ends[1 - near]]
            new = _WITHIN if far == slots[sides[near]] else _BETWEEN
            chances[option] = chance * (blocks[sides[near], far] + new)
        total = chances[0] + chances[1] + chances[2] + chances[3]
        chosen = 2 * (labels[ends[0]] == slots[1]) + (labels[ends[1]] == slots[1])
        if draw:
            left = rng.random() * total
            for option in range(4):
                if chances[option] > 0 and left >= 0:
                    chosen, left = option, left - chances[option]
        log_chance += math.log(chances[chosen] / total)
        sides = chosen // 2, chosen % 2
        for at in range(2):
            if free[at]:
                labels[ends[at]] = slots[sides[at]]
                by_node[sides[at], pairs.nodes[ends[at]]] += 1
                totals[sides[at]] += 1
        for at in range(2):
            if free[at] and not (at and labels[ends[0]] == labels[ends[1]]):
                blocks[sides[at], labels[ends[1 - at]]] += 1
    return log_chance
