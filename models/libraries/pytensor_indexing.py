"""PyTensor's versions store the indices of ``x[...]`` in different ways."""

from pytensor.graph.basic import Apply, Variable
from pytensor.tensor import subtensor


def indices_of(node: Apply) -> list[Variable | slice] | None:
    """What is between the brackets, or None if this is no indexing that we can read."""
    kind = type(node.op).__name__
    if kind == "AdvancedSubtensor1":
        return [node.inputs[1]]
    if kind in ("Subtensor", "AdvancedSubtensor") and hasattr(node.op, "idx_list"):
        return list(subtensor.indices_from_subtensor(node.inputs[1:], node.op.idx_list))
    return None
