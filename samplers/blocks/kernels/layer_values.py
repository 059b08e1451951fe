"""Write a layer's values into the target, whose neighbour lists stay as they are."""

import math

import numpy as np

from pymc_sbm.models.kernels.compiling import kernel, pointer
from pymc_sbm.samplers.blocks.kernels.state import (
    COLUMN,
    DIRECTED,
    LINKED,
    OUT,
    PACKED,
    Target,
    list_of,
)


@kernel
def write_counts(
    target: Target, layer: int, term: int, rows: np.ndarray, extra: np.ndarray, concentration: float
) -> None:
    """The weights, the degrees, and the parts of the logp that the labels do not change. `rows` has
    the place in `extra` of each of the layer's list entries."""
    directed, first = target.layers[layer, DIRECTED], list_of(target, layer, 0, LINKED)[0]
    constant, offset = 0.0, -len(target.frozen) * (1 + directed) * math.lgamma(concentration)
    for way in range(1 + directed):
        linked, column = list_of(target, layer, way, LINKED), target.terms[term, COLUMN] + 1 + way
        for node in range(len(target.frozen)):
            degree = 0.0
            for e in range(linked[node], linked[node + 1]):
                other = target.neighbours[e]
                count = extra[rows[e - first]] + (other != node)
                if 0 < count != 1 and (way == 0 if directed else other >= node):
                    constant -= math.lgamma(count + 1)
                if other == node and not directed:  # both its ends are in this list
                    constant, count = constant - count * math.log(2), 2 * count
                target.edge_weights[e] = count
                degree += count
            target.features[node, column] = degree
            offset += math.lgamma(concentration + degree)
    target.layer_packed[target.layers[layer, PACKED]] = constant
    target.term_packed[target.terms[term, PACKED]] = offset


@kernel
def write_residuals(
    target: Target, layer: int, logs: np.ndarray, sender: np.ndarray, receiver: np.ndarray
) -> None:
    """`logs` is in the order of the layer's lists."""
    first, neighbours = list_of(target, layer, OUT, LINKED)[0], pointer(target.neighbours, 0)
    values, residuals = pointer(logs, 0), pointer(target.edge_weights, 0)
    for way in range(1 + target.layers[layer, DIRECTED]):
        linked = list_of(target, layer, way, LINKED)
        own = pointer(sender if way == OUT else receiver, 0)
        other = pointer(receiver if way == OUT else sender, 0)
        for node in range(len(target.frozen)):
            for e in range(linked[node], linked[node + 1]):
                residuals[e] = values[e - first] - own[node] - other[neighbours[e]]
