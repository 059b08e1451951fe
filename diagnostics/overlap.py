"""Overlapping communities of the edge partition models, aligned across draws and chains."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from scipy.optimize import linear_sum_assignment

from pymc_sbm.diagnostics.draws import PairLaws

_WORK = 30_000_000  # entries of phi, times draws


class Overlap(NamedTuple):
    strengths: np.ndarray  # (node, community): the count that a node expects by way of each
    interactions: np.ndarray  # the count expected between each two communities


def _alignment(strengths: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """A 0/1 matrix from a draw's components to the reference's communities.

    They are paired one to one by their shared mass, and a component that is left over joins the
    community that it is most like.
    """
    shared = np.sqrt(strengths).T @ np.sqrt(reference)
    chosen = (shared / (np.sqrt(reference.sum(axis=0)) + 1e-12)).argmax(axis=1)
    rows, columns = linear_sum_assignment(shared, maximize=True)
    chosen[rows] = columns
    return np.eye(reference.shape[1])[chosen]


def overlap(fit: Any, labels: np.ndarray, model: pm.Model | None = None) -> Overlap:
    """Posterior means, for the communities of the hard assignment `labels`."""
    laws = PairLaws(fit, model, None)
    reference = np.eye(labels.max() + 1)[labels] * (laws.network.degrees[:, None] + 0.01)
    size = next(laws.drawn(1)).phi.size  # type: ignore[attr-defined]
    most = int(np.clip(_WORK // size, 40, 400))
    for draws in (most // 4, most):  # the first pass only improves the reference
        strengths, interactions, count = (
            np.zeros_like(reference),
            np.zeros((reference.shape[1],) * 2),
            0,
        )
        law: Any
        for law in laws.drawn(draws):
            own = law.strengths()
            move = _alignment(own, reference)
            strengths += own @ move
            interactions += move.T @ law.block_counts() @ move
            count += 1
        reference = strengths / count
    interactions[np.diag_indices_from(interactions)] /= 2  # pairs within were met from both ends
    return Overlap(reference, interactions / count)
