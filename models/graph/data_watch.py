"""Notice `pm.set_data`, wherever something was worked out from the data's earlier value."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors


class DataWatch:
    """The values that a model's `pm.Data` have now: all, or those that `expressions` use."""

    def __init__(self, model: pm.Model, expressions: Sequence[Variable] | None = None) -> None:
        used = model.data_vars
        if expressions is not None:
            used = set(ancestors(expressions, blockers=model.basic_RVs))
        self._values = [
            (data, data.get_value())
            for data in model.data_vars
            if data in used and isinstance(data, SharedVariable)
        ]

    def changed(self) -> str | None:
        """The name of one that has another value by now."""
        for data, value in self._values:
            if not np.array_equal(data.get_value(borrow=True), value, equal_nan=True):
                return data.name
        return None
