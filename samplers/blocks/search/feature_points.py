"""Sparse features, or weights, as a few coordinates for each node, from which starts and the
search cut."""

import numpy as np
import pymc as pm
from scipy import sparse

from pymc_sbm.models.arrays import NUMPY
from pymc_sbm.models.description.reading import describe
from pymc_sbm.models.graph.inspection import observed_value
from pymc_sbm.networks.features import tf_idf
from pymc_sbm.samplers.spectral import leading, weight_points

_DIMENSIONS = 64
_SMOOTHING = 4


def feature_points(
    counts: sparse.csr_array, adjacency: sparse.csr_array, rng: np.random.Generator
) -> list[np.ndarray]:
    """The leading components of TF-IDF: averaged over the neighbours, and as they are.

    The first suits links that join like nodes, and the second any others.
    """
    n, x = counts.shape[0], tf_idf(counts)
    values, vectors = leading(lambda b: x @ (x.T @ b), n, min(_DIMENSIONS, *x.shape), rng)
    plain = smooth = vectors * np.sqrt(values)
    links = adjacency + sparse.eye_array(n)
    for _ in range(_SMOOTHING):
        smooth = links @ smooth / links.sum(axis=1)[:, None]
    return [(points - points.mean(axis=0)).astype(np.float32) for points in (smooth, plain)]


def points_of_weights(model: pm.Model, rng: np.random.Generator) -> list[np.ndarray]:
    """For each term that describes the signs or the sizes of weights."""
    found = []
    for rv in describe(model).weights:
        op, table = rv.owner.op, observed_value(model, rv)
        found.append(weight_points(table[:, :2], op.values(NUMPY, table), op.network.n_nodes, rng))
    return found


def main_direction(points: np.ndarray, z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each node's place along a direction in which its own community is widely spread."""
    members = sparse.csr_array((np.ones(len(z), np.float32), (z, np.arange(len(z)))))
    centred = points - (members @ points / np.bincount(z)[:, None]).astype(np.float32)[z]
    key = rng.standard_normal(len(z), dtype=np.float32)
    for _ in range(4):
        directions = members @ (centred * key[:, None])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-12
        key = np.einsum("nd,nd->n", centred, directions[z])
    return key
