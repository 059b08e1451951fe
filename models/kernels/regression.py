"""Sums of exp(effects . covariates) over all pairs, a row of the matrices at a time.

A `Form` is the size of a two-mode network's first side or 0, and whether pairs are ordered.
"""

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, formula

Form = tuple[int, bool]
WIDEST = 300.0  # of an exponent; one standard deviation of a covariate seldom adds more than 5


@formula
def _exp(x: float) -> float:
    """A short series, squared twelve times. Unlike `math.exp`, the compiler can vectorise it."""
    x = min(max(x, -WIDEST), WIDEST) / 4096
    y = 1 + x / 5 * (1 + x / 6 * (1 + x / 7 * (1 + x / 8 * (1 + x / 9))))
    y = 1 + x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4 * y)))
    for _ in range(12):
        y *= y
    return y


@formula
def fill_row(
    matrices: np.ndarray, effects: np.ndarray, node: int, first: int, last: int, out: np.ndarray
) -> None:
    """exp(effects . covariates) of this node with those from `first` to `last`; 0 with itself."""
    row = out[first:last]
    for j in range(len(row)):
        row[j] = 0.0
    for c in range(len(effects)):
        values, effect = matrices[c, node, first:last], effects[c]
        for j in range(len(row)):
            row[j] += effect * values[j]
    for j in range(len(row)):
        row[j] = _exp(row[j])
    out[node] = 0.0


@allocating
def moments(
    matrices: np.ndarray,
    effects: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    ends: np.ndarray,
    shifts: np.ndarray,
    form: Form,
) -> tuple[np.ndarray, np.ndarray]:
    """From each community to each, the sums of w, w y and the lower triangle of w y y'. And over
    all pairs, the sums of exp(effects . x) and of x times that. Here
    w = ends[0, i] ends[1, j] exp(effects . x), and y = x - shifts[0, :, i] - shifts[1, :, j].

    Without any `shifts`, only the first of each. `order` sorts the senders by label, and ends with
    a node of the last community.
    """
    (n_rows, directed), n, p, k = form, len(labels), shifts.shape[1], labels[order[-1]] + 1
    count = 1 + p + p * (p + 1) // 2
    sums, plain = np.zeros((k, k, count)), np.zeros(1 + p)
    by_column, weights, centred = np.zeros((count, n)), np.zeros(n), np.zeros((p, n))
    for place in range(n_rows or n):
        i = order[place]
        first = n_rows or (0 if directed else i + 1)
        fill_row(matrices, effects, i, first, n, weights)
        w, total, scale, out = weights[first:], 0.0, ends[0, i], by_column[0, first:]
        for j in range(len(w)):
            total += w[j]
            out[j] += scale * w[j]
        plain[0] += total
        at = 1 + p
        for c in range(p):
            x, y, shift = matrices[c, i, first:], centred[c, first:], shifts[1, c, first:]
            total, own, out = 0.0, shifts[0, c, i], by_column[1 + c, first:]
            for j in range(len(w)):
                total += w[j] * x[j]
                y[j] = x[j] - own - shift[j]
                out[j] += scale * w[j] * y[j]
            plain[1 + c] += total
            for d in range(c + 1):
                other, out = centred[d, first:], by_column[at, first:]
                for j in range(len(w)):
                    out[j] += scale * w[j] * y[j] * other[j]
                at += 1
        if place + 1 == (n_rows or n) or labels[order[place + 1]] != labels[i]:
            for moment in range(count):
                for j in range(n):
                    sums[labels[i], labels[j], moment] += ends[1, j] * by_column[moment, j]
                    by_column[moment, j] = 0.0
    return sums, plain


@allocating
def write_exposures(matrices: np.ndarray, effects: np.ndarray, out: np.ndarray) -> None:
    """exp(effects . covariates) of every two nodes, kept within the range of single precision."""
    n = len(out)
    row = np.zeros(n)
    for i in range(n):
        fill_row(matrices, effects, i, 0, n, row)
        own = out[i]
        for j in range(n):
            own[j] = min(max(row[j], 1e-30), 1e30)
        own[i] = 0.0
