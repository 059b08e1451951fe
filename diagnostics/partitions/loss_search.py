"""A compiled local search for the partition of least expected loss (as in Dahl et al. 2022).

Both losses are sum f(sizes) - 2 mean over draws of sum f(overlaps), up to a constant:
f(n) = n log n for the variation of information, and n^2 for Binder's loss.
"""

import numpy as np

from pymc_sbm.models.libraries.for_numba import allocating

_CONSULTED = 12  # draws that suggest where a node might go, in a quick search


@allocating
def descend(
    rows: np.ndarray, labels: np.ndarray, capacity: int, f: np.ndarray, quick: bool
) -> float:
    """Move nodes and merge communities while that helps. Changes `labels`, and returns the loss.

    ``rows[node, draw]`` numbers the node's community, distinctly across draws. A `quick` search
    tries for each node only the communities that most of its companions in some draw are in, and
    ends once few nodes move.
    """
    n, n_draws = rows.shape
    overlaps = np.zeros((rows.max() + 1, capacity), np.int32)
    sizes, costs = np.zeros(capacity, np.int64), np.zeros(capacity)
    step, weight = f[1:] - f[:-1], 2 / n_draws
    for node in range(n):
        sizes[labels[node]] += 1
        for row in rows[node]:
            overlaps[row, labels[node]] += 1
    options, listed = np.arange(capacity), np.full(capacity, -1)
    top, improved = labels.max() + 1, True
    while improved:
        moved, commonest = 0, overlaps.argmax(axis=1)
        listed[:] = -1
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
            costs[:count] = 0.0
            for row in rows[node]:
                overlaps[row, old] -= 1
                counts = overlaps[row]
                for k in range(count):
                    costs[k] += step[np.uint32(counts[np.uint32(options[k])])]
            for k in range(count):
                costs[k] = step[sizes[options[k]]] - weight * costs[k]
            best = np.argmin(costs[:count])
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
