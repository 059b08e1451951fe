"""PyTensor's versions store the indices of ``x[...]`` in different ways."""

from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.tensor import TensorType, subtensor


def indices_of(node: Apply) -> list[Variable | slice] | None:
    """What is between the brackets, or None if this is no indexing that we can read."""
    kind = type(node.op).__name__
    if kind == "AdvancedSubtensor1":
        return [node.inputs[1]]
    if kind in ("Subtensor", "AdvancedSubtensor") and hasattr(node.op, "idx_list"):
        return list(subtensor.indices_from_subtensor(node.inputs[1:], node.op.idx_list))
    if kind == "AdvancedSubtensor":  # in PyTensor 2 every index is an input, a slice too
        indices = [_as_index(value) for value in node.inputs[1:]]
        return None if any(index is None for index in indices) else indices
    return None


def _as_index(value: Variable) -> Variable | slice | None:
    """None for a new axis, and for a slice that is not constant."""
    if isinstance(value.type, TensorType):
        return value
    if isinstance(value, Constant):
        return value.data
    ends = value.owner.inputs if value.owner else [value]
    return (
        slice(*(end.data for end in ends)) if all(isinstance(e, Constant) for e in ends) else None
    )
