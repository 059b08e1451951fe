"""Bayesian community detection for networks, built on PyMC."""

import importlib
import sys
from typing import Any

import lazy_loader

from pymc_sbm.scratch import provide_scratch_folder as _provide_scratch_folder

# PyMC is imported on first use, so that reading a file or printing help stays quick.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _offer_steps() -> None:
    """To a program that uses PyMC, whose model may hold none of our distributions."""
    if "pymc" in sys.modules:
        importlib.import_module("pymc_sbm.samplers")


def __getattr__(name: str) -> Any:
    found = _load(name)
    _offer_steps()
    return found


_provide_scratch_folder()
_offer_steps()
