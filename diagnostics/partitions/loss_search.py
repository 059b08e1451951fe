"""A compiled local search for the partition of least expected loss (as in Dahl et al. 2022).

Both losses are sum f(sizes) - 2 mean over draws of sum f(overlaps), up to a constant:
f(n) = n log n for the variation of information, and n^2 for Binder's loss.
"""

import numpy as np

from pymc_sbm.models.kernels.compiling import inline, kernel

_CONSULTED = 12  # draws that suggest where a node might go, in a quick search


def descend(
    rows: np.ndarray, labels: np.ndarray, capacity: int, f: np.ndarray, quick: bool
) -> float:
    """Move nodes and merge communities while that helps. Changes `labels`, and returns the loss.

    ``rows[node, draw]`` numbers the node's community, distinctly across draws. A `quick` search
    tries for each node only the communities that most of its companions in some draw are in, and
    ends once few nodes move.
    """
    overlaps = np.zeros((rows.max() + 1, capacity), np.int32)
    by_label, commonest = np.zeros((3, capacity), np.int64), np.empty(len(overlaps), np.int64)
    scratch = overlaps, commonest, *by_label, np.zeros(capacity)
    return _descend(rows, labels, f, np.diff(f), quick, *scratch)


@inline
def _best(values: np.ndarray, count: int, sign: int) -> int:
    """The place of the largest of the first values; with a `sign` of -1, of the least."""
    best = 0
    for k in range(1, count):
        if sign * values[k] > sign * values[best]:
            best = k
    return best


@kernel
def _descend(
    rows: np.ndarray,
    labels: np.ndarray,
    f: np.ndarray,
    step: np.ndarray,
    quick: bool,
    overlaps: np.ndarray,
    commonest: np.ndarray,
    sizes: np.ndarray,
    options: np.ndarray,
    listed: np.ndarray,
    costs: np.ndarray,
) -> float:
    (n, n_draws), capacity = rows.shape, len(sizes)
    top, improved, weight = 0, True, 2 / n_draws
    for node in range(n):
        sizes[labels[node]] += 1
        top = max(top, labels[node] + 1)
        for row in rows[node]:
            overlaps[row, labels[node]] += 1
    while improved:
        moved = 0
        for row in range(len(overlaps) if quick else 0):
            commonest[row] = _best(overlaps[row], top, 1)
        for k in range(capacity):
            options[k], listed[k] = k, -1
        for node in range(n):
            old, count, own = labels[node], min(top + 1, capacity), labels[node]
            if quick:
                options[0], listed[old], count, own = old, node, 1, 0
                for row in rows[node, :: max(n_draws // _CONSULTED, 1)]:
                    if listed[commonest[row]] != node:
                        options[count], listed[commonest[row]] = commonest[row], node
                        count += 1
            if count == 1:
                continue
            sizes[old] -= 1
            for k in range(count):
                costs[k] = 0.0
            for row in rows[node]:
                overlaps[row, old] -= 1
                counts = overlaps[row]
                for k in range(count):
                    costs[k] += step[np.uint32(counts[np.uint32(options[k])])]
            for k in range(count):
                costs[k] = step[sizes[options[k]]] - weight * costs[k]
            best = _best(costs, count, -1)
            new = options[best] if costs[best] <= costs[own] - 1e-9 else old
            moved += new != old
            labels[node], top = new, max(top, new + 1)
            sizes[new] += 1
            for row in rows[node]:
                overlaps[row, new] += 1
        improved = moved > quick * n // 1000
        for a in range(0 if improved else top):
            for b in range(a):
                if sizes[a] == 0 or sizes[b] == 0:
                    continue
                change = f[sizes[a] + sizes[b]] - f[sizes[a]] - f[sizes[b]]
                for counts in overlaps:
                    change -= weight * (f[counts[a] + counts[b]] - f[counts[a]] - f[counts[b]])
                if change < -1e-9:
                    for node in range(n):
                        labels[node] = b if labels[node] == a else labels[node]
                    for counts in overlaps:
                        counts[a], counts[b] = 0, counts[a] + counts[b]
                    sizes[a], sizes[b], improved = 0, sizes[a] + sizes[b], True
    total = 0.0
    for k in range(top):
        total += f[sizes[k]]
        for counts in overlaps:
            total -= weight * f[counts[k]]
    return total
