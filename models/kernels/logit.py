"""The log-likelihood of CALF-SBM and its gradient, in one vectorised pass over the pairs.

Every helper is inlined. A call could reach either of two compiled copies, which add in different
orders, and a run that compiles would then give other draws than one that reads the cache.
"""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline

UNOBSERVED = -1  # in a matrix of links; also on its diagonal
_CHUNK = 960  # so many factors of at most 2 cannot overflow
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12))


@inline
def exp_of_negative(x: float) -> float:
    """To 1e-14. Unlike the C library's, it vectorises."""
    x = x if x > -700.0 else -700.0
    twos = np.floor(x * 1.4426950408889634 + 0.5)
    r, c = x - twos * 0.6931471805599453, _TAYLOR
    r2 = r * r
    r4 = r2 * r2  # Estrin's scheme, whose steps do not wait for each other
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2
    power_of_two = np.int64((np.int32(twos) + 1023) << 52).view(np.float64)
    return (low + (middle + high * r4) * r4) * power_of_two


@inline
def row_log_likelihood(logits: np.ndarray, links: np.ndarray) -> float:
    """Louit et al., eq. 3, for some pairs. Each logit is overwritten by its residual."""
    total = 0.0
    for start in range(0, len(links), _CHUNK):
        eta, y, product = logits[start : start + _CHUNK], links[start : start + _CHUNK], 1.0
        for j in range(len(y)):
            x, seen, linked = eta[j], np.float64(y[j] >= 0), np.float64(y[j] > 0)
            small = exp_of_negative(-abs(x))
            product *= 1.0 + seen * small
            total += linked * x - seen * 0.5 * (x + abs(x))
            eta[j] = linked - seen * (1.0 if x > 0 else small) / (1.0 + small)
        total -= math.log(product)
    return total


@inline
def fill_logits(
    logits: np.ndarray,
    own: float,
    others: np.ndarray,
    slopes: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
) -> None:
    """Louit et al., eq. 1, for one node's pairs. An empty `offset` counts as 0."""
    for j in range(len(similarity)):
        logits[j] = own + others[j] + slopes[j] * similarity[j]
    for j in range(len(offset)):
        logits[j] += offset[j]


@inline  # reference counts on the slices would cost as much as the sums
def _add_rows(
    z: np.ndarray,
    slopes: np.ndarray,
    sender: np.ndarray,
    receiver: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
    links: np.ndarray,
    directed: bool,
    by_slope: np.ndarray,
    by_sender: np.ndarray,
    by_receiver: np.ndarray,
    residuals: np.ndarray,
    scratch: np.ndarray,
) -> float:
    total = 0.0
    for i in range(len(z)):
        start = 0 if directed else i + 1
        row, s = scratch[start:], similarity[i, start:]
        fill_logits(row, sender[i], receiver[start:], slopes[z[i], start:], s, offset[i, start:])
        total += row_log_likelihood(row, links[i, start:])
        received, sloped, sent = by_receiver[start:], by_slope[z[i], start:], 0.0
        for j in range(len(row)):
            sent += row[j]
            received[j] += row[j]
            sloped[j] += row[j] * s[j]
        by_sender[i] = sent
        for j in range(len(row) if len(residuals) else 0):
            residuals[i, start + j] = row[j]
    return total


@allocating
def log_likelihood_and_gradient(
    z: np.ndarray,
    beta: np.ndarray,
    sender: np.ndarray,
    receiver: np.ndarray,
    similarity: np.ndarray,
    offset: np.ndarray,
    links: np.ndarray,
    directed: bool,
    keep_residuals: bool,
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The total; its gradients in beta, sender and receiver; and if kept, that in each logit."""
    n, k = len(z), len(beta)
    by_beta, by_sender, by_receiver = np.zeros((k, k)), np.zeros(n), np.zeros(n)
    residuals = np.zeros((n, n) if keep_residuals else (0, 0))
    if z.min() < 0 or z.max() >= k:
        return -math.inf, by_beta, by_sender, by_receiver, residuals
    slopes, by_slope = np.empty((k, n)), np.zeros((k, n))
    for j in range(n):
        for c in range(k):
            slopes[c, j] = beta[c, z[j]]
    inputs = z, slopes, sender, receiver, similarity, offset, links
    total = _add_rows(*inputs, directed, by_slope, by_sender, by_receiver, residuals, np.empty(n))
    for j in range(n):
        for c in range(k):
            by_beta[c, z[j]] += by_slope[c, j]
    return total, by_beta, by_sender, by_receiver, residuals
