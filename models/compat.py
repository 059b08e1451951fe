"""Every difference between PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

PYMC6 = int(pm.__version__.split(".")[0]) >= 6


def begin_chain(step: Any, rng: np.random.Generator, tune: int, draws: int) -> None:
    if PYMC6:
        step.setup_chain(rng, tune, draws)
    else:
        step.set_rng(rng)


def make_idata(groups: dict[str, xr.Dataset]) -> Any:
    """What the installed ArviZ takes."""
    if PYMC6:
        return xr.DataTree.from_dict(groups)
    import arviz

    return arviz.InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def rhat_and_ess(draws: np.ndarray) -> tuple[float, float]:
    """Rank-normalised R-hat and bulk ESS of one quantity, shaped (chain, draw)."""
    if PYMC6:
        # The array interface skips the import of ArviZ's plotting, which takes a second.
        from arviz_stats.base import array_stats as stats
    else:
        import arviz as stats
    if len(draws) == 1:  # ArviZ wants two chains, so compare the halves of the one
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half)
    with np.errstate(all="ignore"):
        return float(stats.rhat(draws)), float(stats.ess(draws))


@contextmanager
def quiet_libraries() -> Iterator[None]:
    """Without the notices that say nothing about the user's model."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        warnings.filterwarnings("ignore", "Numba will use object mode")
        warnings.filterwarnings("ignore", r".*use of fork\(\) may lead to deadlocks")
        yield
