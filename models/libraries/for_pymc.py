"""Every difference between PyMC 5 and PyMC 6."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep, CompoundStep

PYMC6 = int(pm.__version__.split(".")[0]) >= 6


def begin_chain(
    step: BlockedStep | CompoundStep, rng: np.random.Generator, tune: int, draws: int
) -> None:
    if PYMC6:
        step.setup_chain(rng, tune, draws)
    else:
        step.set_rng(rng)


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Without the notices that say nothing about the user's model."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", r".*use of fork\(\) may lead to deadlocks")
        yield
