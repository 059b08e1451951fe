"""Exact posteriors by enumeration, and the comparison of a chain with one."""

import itertools

import numpy as np
from scipy import stats
from scipy.special import softmax

BATCHES = 100
LIMIT = 5.0  # standard errors; a few thousand quantities are tested in all


def partitions(n):
    """Every partition, numbered by first appearance."""
    found = [(0,)]
    for _ in range(n - 1):
        found = [(*z, k) for z in found for k in range(max(z) + 2)]
    return np.array(found)


def labellings(n, k):
    return np.array(list(itertools.product(range(k), repeat=n)))


def canonical(z):
    names = {}
    return tuple(names.setdefault(label, len(names)) for label in z)


def batch_error(values):
    """The standard error of a chain's mean, for each column."""
    values = np.asarray(values, float)
    batches = values[: len(values) // BATCHES * BATCHES].reshape(BATCHES, -1, *values.shape[1:])
    return batches.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(BATCHES)


def _codes(z):
    """One number for each row of labels, which are below 16."""
    assert z.max() < 16 and z.shape[1] < 16
    return z @ 16 ** np.arange(z.shape[1])


def _features(z, states):
    pairs = itertools.combinations(range(z.shape[1]), 2)
    counts = 1 + (np.diff(np.sort(z, axis=1), axis=1) > 0).sum(axis=1)
    return np.column_stack(
        [_codes(z)[:, None] == _codes(states)]
        + [z[:, i] == z[:, j] for i, j in pairs]
        + [counts == k for k in range(1, z.shape[1] + 1)]
    )


def is_precise(draws):
    """Whether a chain is long enough for `assert_samples`. This does not look at the truth."""
    return (
        batch_error(_features(draws, draws[np.unique(_codes(draws), return_index=True)[1]])).max()
        < 0.02
    )


def assert_samples(draws, states, log_weights):
    """Each state, each pair's being together and each number of communities has its probability."""
    draws, probability = np.asarray(draws), softmax(log_weights)
    assert np.isin(_codes(draws), _codes(states[probability > 0])).all(), (
        "an impossible state was drawn"
    )
    seen = _features(draws, states)
    expected = np.clip(probability @ _features(states, states), 0, 1)
    measured = batch_error(seen)
    assert measured.max() < 0.02, "the chain mixes too slowly for this test to mean anything"
    # Rare states may never be drawn, so the error is at least that of independent draws.
    error = np.maximum(measured, np.sqrt((expected * (1 - expected) + 5 / len(draws)) / len(draws)))
    worst = np.abs((seen.mean(axis=0) - expected) / error).max()
    assert worst < LIMIT, f"a probability is off by {worst:.1f} standard errors"


def assert_frequencies(draws, probabilities):
    """A chi-square test, with the rare values pooled."""
    expected, seen = len(draws) * probabilities, np.bincount(draws, minlength=len(probabilities))
    assert not seen[probabilities == 0].any()
    common = expected > 10
    seen, expected = (np.append(x[common], x[~common].sum()) for x in (seen, expected))
    assert stats.chi2.sf(((seen - expected) ** 2 / (expected + 1e-9)).sum(), common.sum()) > 1e-4


def assert_mean(values, expected):
    error = batch_error(values)
    distance = np.abs(np.mean(values, axis=0) - expected) / error
    assert np.all(distance < LIMIT), f"off by {np.round(distance, 1)} standard errors"


def run(step, point, draws, seed=0):
    """The points that a step visits, without any tuning."""
    from pymc_sbm.models.graph.pymc_internals import begin_chain

    begin_chain(step, np.random.default_rng(seed), 0, draws)
    step.stop_tuning()
    return [point := step.step(point)[0] for _ in range(draws + 50)][50:]
