"""Let `pm.sample` pick our steps, however a program comes by one of our distributions.

Importing `pymc_sbm.samplers` registers the steps. The models may not do that, since the samplers
import them, and the package may not do it at once, since that would import PyMC.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


class _SamplersAfterModels:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name != "pymc_sbm.models":
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, type(self)))
        specs = (finder.find_spec(name, path, target) for finder in others)
        spec: Any = next(filter(None, specs), None)
        if spec:
            execute = spec.loader.exec_module

            def execute_both(module: ModuleType) -> None:
                execute(module)
                importlib.import_module("pymc_sbm.samplers")

            spec.loader.exec_module = execute_both
        return spec


def register_steps_with_models() -> None:
    sys.meta_path.insert(0, _SamplersAfterModels())
