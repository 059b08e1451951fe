"""Put the logarithms of a layer's weights into the target, less the effects of their ends."""

import numpy as np

from pymc_sbm.models.kernels.compiling import kernel, pointer
from pymc_sbm.samplers.blocks.kernels.state import DIRECTED, LINKED, OUT, Target, list_of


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
