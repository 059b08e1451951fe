"""Pickle a sampler without waking the libraries that import their parts on first use."""

import io
from typing import Any

import cloudpickle
import numpy as np
from scipy import special


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # SciPy's ufuncs name no module, so pickle would ask every module for them. Asking PyMC
        # imports ArviZ's plots, which takes seconds.
        if isinstance(value, np.ufunc) and getattr(special, name := value.__name__, None) is value:
            return getattr, (special, name)
        return super().reducer_override(value)


def dumps(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()
