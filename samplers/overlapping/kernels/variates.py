"""The random numbers behind the edge partition models' augmentation."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import allocating, inline
from pymc_sbm.models.kernels.logit import exp_of_negative

# Gamma draws with tiny shapes underflow. A product of three of these is still a normal number,
# and no update uses the logarithm of a value that was raised to it.
FLOOR = 1e-100
_LOG_FLOOR = math.log(FLOOR)
_ONE_BY_ONE = 32  # customers
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ONE, _ROOT_HALF = np.array([1, math.sqrt(0.5)]).view(np.uint64)  # their bits
_MANTISSA = np.uint64(2**52 - 1)


@inline
def small_log_gamma(shape: float, rng: np.random.Generator) -> float:
    """The logarithm of a Gamma(shape, 1) draw, for a shape below 1 (Ahrens and Dieter 1974, GS)."""
    while True:
        if rng.random() * (math.e + shape) <= math.e:
            log_x = -rng.standard_exponential() / shape
            if log_x < -37 or rng.standard_exponential() > math.exp(log_x):
                return log_x
        else:
            log_x = math.log1p(rng.standard_exponential())
            if rng.standard_exponential() > (1 - shape) * log_x:
                return log_x


@inline
def log_gamma(shape: float, rng: np.random.Generator) -> float:
    return small_log_gamma(shape, rng) if shape < 1 else math.log(rng.standard_gamma(shape))


@inline
def gamma(shape: float, rate: float, rng: np.random.Generator) -> float:
    if shape >= 1:
        return max(rng.standard_gamma(shape) / rate, FLOOR)
    log_x = small_log_gamma(shape, rng)
    return max(math.exp(log_x) / rate, FLOOR) if log_x > _LOG_FLOOR - 50 else FLOOR


@inline
def _float_of(bits: np.uint64) -> float:
    return np.uint64(bits).view(np.float64)  # type: ignore[return-value]


@inline
def _log_uniforms(out: np.ndarray, rng: np.random.Generator) -> None:
    """Logarithms of uniform draws, to 1e-14, from SplitMix64 at a place that `rng` picks.

    Unlike calls of `rng` and of the C library, which took a sixth of an iteration, it vectorises.
    """
    state = np.uint64(rng.random() * 2.0**53)
    for k in range(len(out)):
        z = state + np.uint64(k) * _GOLDEN
        z = (z ^ (z >> np.uint64(30))) * _MIXERS[0]
        z = (z ^ (z >> np.uint64(27))) * _MIXERS[1]
        out[k] = _float_of((z ^ (z >> np.uint64(31))) >> np.uint64(12) | _ONE) - (1 - 2.0**-53)
    for k in range(len(out)):
        # As 2^e m with m near 1, whose logarithm is a short series: 2 atanh((m - 1) / (m + 1)).
        bits = np.float64(out[k]).view(np.uint64) + (_ONE - _ROOT_HALF)
        m = _float_of((bits & _MANTISSA) + _ROOT_HALF)
        e = np.float64(np.int32(bits >> np.uint64(52)) - np.int32(1023))
        s = (m - 1) / (m + 1)
        x = s * s
        low = (2 + 2 / 3 * x) + (2 / 5 + 2 / 7 * x) * (x * x)
        high = (2 / 9 + 2 / 11 * x) + (2 / 13 + 2 / 15 * x + 2 / 17 * x * x) * (x * x)
        out[k] = e * math.log(2) + s * (low + high * (x * x) * (x * x))


@inline
def _small_gammas(out: np.ndarray, shape: float, rng: np.random.Generator) -> None:
    """Many Gamma(shape, 1) draws, for one shape below 1.

    It is `small_log_gamma`, whose two tests seldom fail. One exponential budget pays the hazard of
    each until it runs out, which is exact because what is left of it is again exponential.
    """
    budget, hazard, inverse = rng.standard_exponential(), math.log1p(shape / math.e), 1 / shape
    _log_uniforms(out, rng)
    for k in range(len(out)):
        out[k] = exp_of_negative(max(out[k] * inverse, _LOG_FLOOR - 50))
    for k in range(len(out)):
        while budget < hazard + out[k]:
            in_tail, budget = budget < hazard, rng.standard_exponential()
            if in_tail:
                out[k] = 1 + rng.standard_exponential()
                if rng.standard_exponential() > (1 - shape) * math.log(out[k]):
                    break
            out[k] = math.exp(max(-rng.standard_exponential() * inverse, _LOG_FLOOR - 50))
        else:
            budget -= hazard + out[k]


@inline
def gamma_row(
    out: np.ndarray,
    shape: float,
    counts: np.ndarray,
    used: np.ndarray,
    scales: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Gamma(shape + count) draws with these scales. `used` lists the few counts that are not 0."""
    if shape >= 1:
        for k in range(len(out)):
            out[k] = rng.standard_gamma(shape + counts[k])
    else:
        _small_gammas(out, shape, rng)
        for k in used:  # a sum of gammas adds their shapes
            out[k] += rng.standard_gamma(counts[k])
    for k in range(len(out)):
        x = out[k] * scales[k]
        out[k] = x if x > FLOOR else FLOOR


@allocating
def gammas(shapes: np.ndarray, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    draws = np.empty(len(shapes))
    for index in range(len(shapes)):
        draws[index] = gamma(shapes[index], rates[index], rng)
    return draws


def log_gammas(shapes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The logarithms of Gamma(shape, 1) draws, which cannot underflow."""
    return np.log(rng.standard_gamma(shapes + 1)) - rng.standard_exponential(len(shapes)) / shapes


@allocating
def table_count(customers: int, concentration: float, rng: np.random.Generator) -> int:
    """The Chinese restaurant table distribution (Zhou, eq. 20)."""
    tables = min(customers, 1)
    for seated in range(1, min(customers, _ONE_BY_ONE)):
        tables += rng.random() * (concentration + seated) < concentration
    # The chance of a new table only falls. So skip ahead as if it stayed, and then thin.
    position = float(_ONE_BY_ONE)
    while position < customers:
        bound = concentration + position
        position += np.floor(rng.standard_exponential() / math.log1p(concentration / position))
        tables += position < customers and rng.random() * (concentration + position) < bound
        position += 1
    return tables


@allocating
def binomial(count: int, chance: float, rng: np.random.Generator) -> int:
    """In O(log count): the median of so many uniform draws is a beta draw, and settles half."""
    successes = 0
    while count > 8 and 0 < chance < 1:
        rank = (count + 1) // 2
        below = rng.standard_gamma(float(rank))
        median = below / (below + rng.standard_gamma(float(count + 1 - rank)))
        if median < chance:
            successes, count = successes + rank, count - rank
            chance = (chance - median) / (1 - median)
        else:
            count, chance = rank - 1, chance / median
    if not 0 < chance < 1:
        return successes + count * (chance >= 1)
    for _ in range(count):
        successes += rng.random() < chance
    return successes


@allocating
def multinomial(count: int, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    counts, left = np.zeros(len(weights), np.int64), weights.copy()
    for k in range(len(weights) - 2, -1, -1):
        left[k] += left[k + 1]
    for k in range(len(weights)):
        if count and weights[k] > 0:
            counts[k] = binomial(count, weights[k] / left[k], rng)
            count -= counts[k]
    return counts
