"""Updates of all but single paths. Each leaves the posterior as it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import digamma, polygamma

from pymc_sbm.samplers.dynamic.kernels.sums import SMALLEST, draw_factors, draw_tables
from pymc_sbm.samplers.dynamic.state import FACTORS, RATES, Counts, Gamma, State
from pymc_sbm.samplers.kernels.slice_sampling import slice_sampler
from pymc_sbm.samplers.slice_step import WIDTH

Priors = Mapping[str, Gamma]  # of the variables that may be drawn; that of `stay` is a beta
_slice = slice_sampler(lambda value, density: density(value))


def accepts(log_ratio: float, rng: np.random.Generator) -> bool:
    """NaN comes of two impossible states, between which a chain must be free to move."""
    return not log_ratio < -rng.standard_exponential()


def draw_transitions(state: State, priors: Priors, rng: np.random.Generator) -> None:
    """The mean of the transitions is conjugate, given the tables of a Chinese restaurant (Teh et
    al. 2006), and which of those that stayed had picked their community anew."""
    steps, shares = state.steps(), state.shares
    if "independence" in priors:
        prior, logp = (*priors["independence"], 0.0, np.inf), state.step_logp(steps)
        state.independence = _slice(state.independence, logp, prior, WIDTH, rng)
    given = state.concentration * state.usual_steps
    tables = draw_tables(steps, given, rng)
    kept = rng.binomial(tables.diagonal(), state.stay / (state.stay + (1 - state.stay) * shares))
    picks = tables.sum(axis=0) - kept
    if "stay" in priors:
        a, b = priors["stay"]
        state.stay = float(np.clip(rng.beta(a + kept.sum(), b + picks.sum()), SMALLEST, 1 - 1e-15))
    if "popularity" in priors:
        shape, rate = priors["popularity"]
        drawn = rng.standard_gamma(shape + picks + state.arrivals())
        total = rng.standard_gamma(shape * len(shares)) / rate  # on which no label depends
        state.popularity = np.maximum(drawn / drawn.sum() * total, SMALLEST)


def draw_rates(
    state: State, blocks: np.ndarray, priors: Priors, names: Sequence[str], rng: np.random.Generator
) -> None:
    """Of the two kinds of rate, or of the swings."""
    sums = state.block_sums(blocks)
    for name in filter(priors.__contains__, names):
        setattr(state, name, priors[name].draw(*sums[name], rng))


def draw_levels(state: State, counts: Counts, priors: Priors, rng: np.random.Generator) -> None:
    """How busy each time is, each node, and each node at each time."""
    if "activity" in priors:
        exposure = (state.exposures() * state.rates).sum(axis=(1, 2))
        state.activity = priors["activity"].draw(counts.blocks.sum(axis=(1, 2)), exposure, rng)
    table = np.array([priors.get(name, (0.0, 0.0)) for name in FACTORS])
    if table.any():
        state.propensity, state.burst = state.propensity.copy(), state.burst.copy()
        given = state.propensity, state.burst, state.rates, state.activity, counts.degrees
        draw_factors(state.data.layout, state.z, *given, table, rng)


def swapped(state: State, time: int, first: int, second: int) -> tuple[State, np.ndarray]:
    """With the two names exchanged from `time` on. Also the renaming."""
    names, z, start = np.arange(state.data.k), state.z.copy(), state.data.line.offsets[time]
    names[[first, second]] = second, first
    z[start:] = names[z[start:]]
    return state.relabelled(z), names


def _swap_chances(state: State) -> np.ndarray:
    """By time and two communities. Two are likelier to have each other's names if they trade."""
    steps = state.steps()
    weights = np.triu((steps + steps.swapaxes(1, 2)) ** 2 + 0.1, 1)
    weights[0] = 0
    return weights / weights.sum()


def swap_names(
    state: State,
    blocks: np.ndarray,
    priors: Priors,
    extra: Callable[[np.ndarray], float],
    rng: np.random.Generator,
) -> None:
    """Metropolis, with the swings integrated out, so they must be drawn next. `blocks` follows."""
    chances = _swap_chances(state)
    choice = rng.choice(chances.size, p=chances.ravel())
    time, first, second = map(int, np.unravel_index(choice, chances.shape))
    proposal, names = swapped(state, time, first, second)
    moved = np.concatenate([blocks[:time], blocks[time:, names][:, :, names]])

    def density(own: State, counts: np.ndarray) -> float:
        sums = own.block_sums(counts)
        evidence = priors["swing"].evidence(*sums["swing"]) - own.within @ sums["within"][1]
        evidence += sum(sums[name][0] @ np.log(getattr(own, name)) for name in RATES)
        return evidence + own.path_logp() + extra(own.z)

    back = np.log(_swap_chances(proposal).flat[choice] / chances.flat[choice])
    if accepts(density(proposal, moved) - density(state, blocks) + back, rng):
        state.z, blocks[:] = proposal.z, moved


def trade_scales(state: State, priors: Priors, rng: np.random.Generator) -> None:
    """The links see only the product of the factors. So one may grow as another shrinks, as far as
    their priors allow, which Gibbs updates would take very long to explore."""
    line, (roles, n) = state.data.line, state.propensity.shape
    ends, blocks = np.arange(roles * n).reshape(roles, n), np.arange(len(state.between))
    trades: list[dict[str, tuple[np.ndarray | int, int]]] = [  # a group and a power for each
        {"propensity": (ends, 1), "burst": (ends[:, line.node], -1)},
        {"activity": (np.arange(len(line.times)), 2), "burst": (line.time, -1)},
        {"between": (blocks, 1), "swing": (blocks, -1)},
        {"activity": (0, 2), "propensity": (0, -1)},
        {"activity": (0, 1), "within": (0, -1), "between": (0, -1)},
    ]
    for trade in trades:
        if trade.keys() <= priors.keys():
            _trade(state, priors, trade, rng)


def _trade(
    state: State,
    priors: Priors,
    trade: dict[str, tuple[np.ndarray | int, int]],
    rng: np.random.Generator,
) -> None:
    """A Metropolis step for each group, which multiplies its values by exp(power * shift)."""
    parts = []
    for name, (group, power) in trade.items():
        values, (shape, rate) = getattr(state, name), priors[name]
        index = np.broadcast_to(group, values.shape).ravel()
        parts.append((power, shape * np.bincount(index), rate * np.bincount(index, values.ravel())))
    curvature = sum(power**2 * shapes for power, shapes, _ in parts)
    shift = 2 * rng.standard_normal(np.shape(curvature)) / np.sqrt(curvature + 1)
    gain = sum(a * power * shift - b * np.expm1(power * shift) for power, a, b in parts)
    shift[gain < -rng.standard_exponential(len(shift))] = 0
    for name, (group, power) in trade.items():
        setattr(state, name, getattr(state, name) * np.exp(power * shift)[group])


def stretch(
    state: State, name: str, old: Gamma, new: Gamma, degrees: np.ndarray
) -> tuple[np.ndarray, float]:
    """A factor's values, moved to the same standard scores under a new prior, and the log ratio of
    the Metropolis-Hastings step that does so. With few links for each, they would otherwise hold
    their prior's shape nearly still."""
    values = getattr(state, name)
    logs, slope = np.log(values), np.sqrt(polygamma(1, new.shape) / polygamma(1, old.shape))
    centres = [digamma(prior.shape) - np.log(prior.rate) for prior in (old, new)]
    moved_logs = centres[1] + slope * (logs - centres[0])
    if not np.log(SMALLEST) < moved_logs.min() <= moved_logs.max() < -np.log(SMALLEST):
        return values, -np.inf
    moved, change = np.exp(moved_logs), moved_logs - logs
    by_cell = change if name == "burst" else change[:, state.data.line.node]
    ratio = (
        (degrees * by_cell).sum() + state.expected() - replace(state, **{name: moved}).expected()
    )
    ratio += new.log_density(logs.size, moved_logs.sum(), moved.sum())
    ratio -= old.log_density(logs.size, logs.sum(), values.sum())
    return moved, ratio + logs.size * np.log(slope)
