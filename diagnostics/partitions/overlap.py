"""Overlapping communities of the edge partition models, aligned across draws and chains."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from pymc_sbm.diagnostics.draws import PairLaws
from pymc_sbm.diagnostics.fitted import Source
from pymc_sbm.diagnostics.partitions.estimates import point_estimate

# Communities whose members are more alike than this are one. Two sets of independent exponential
# strengths on the same nodes score 0.79; equal groups that share half their nodes, at most 0.5.
_SAME = 0.6
_WORK = 30_000_000  # entries of phi, times draws


class Overlap(NamedTuple):
    """Community 0 is the strongest one of the most nodes."""

    strengths: np.ndarray  # (node, community): the count that a node expects by way of each
    interactions: np.ndarray  # the count expected between each two communities


def _profiles(strengths: np.ndarray) -> np.ndarray:
    """Unit columns, whose products are Bhattacharyya coefficients."""
    return np.sqrt(strengths / (strengths.sum(axis=0) + 1e-300))


def _distinct(strengths: np.ndarray) -> np.ndarray:
    """The communities that are some node's strongest, and that repeat no larger one."""
    profiles, kept = _profiles(strengths), np.empty(0, int)
    sizes = np.bincount(strengths.argmax(axis=1))
    for k in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]:
        if not (profiles[:, k] @ profiles[:, kept] > _SAME).any():
            kept = np.append(kept, k)
    return strengths[:, kept]


def overlap(fit: Source, z: np.ndarray, model: pm.Model | None = None) -> Overlap:
    """Posterior means, after each draw's components are matched to common communities.

    A component goes to the community whose members are most like its own. The match is not one to
    one, because a draw often spends several components on the same nodes. The communities begin
    as a point estimate from the hard assignments `z`, and are refined as in k-means.
    """
    laws, labels = PairLaws(fit, model, None), point_estimate(z, "binder")
    strengths = np.eye(labels.max() + 1)[labels] * (laws.network.degrees[:, None] + 0.01)
    law: Any = next(laws.drawn(1))
    most = int(np.clip(_WORK // law.phi.size, 40, 400))
    for draws in (most // 4, most // 4, most):
        reference = _profiles(_distinct(strengths))
        k, count = reference.shape[1], 0
        strengths, interactions = np.zeros_like(reference), np.zeros((k, k))
        for law in laws.drawn(draws):
            own = law.strengths()
            move = np.eye(k)[(_profiles(own).T @ reference).argmax(axis=1)]
            strengths += own @ move
            interactions += move.T @ law.block_counts() @ move
            count += 1
    interactions[np.diag_indices(k)] /= 2  # pairs within were met from both ends
    order = np.argsort(-np.bincount(strengths.argmax(axis=1), minlength=k), kind="stable")
    return Overlap(strengths[:, order] / count, interactions[order][:, order] / count)
