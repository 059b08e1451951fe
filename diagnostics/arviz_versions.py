"""Every difference between ArviZ 0.23, which comes with PyMC 5, and ArviZ 1."""

from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
import xarray as xr

from pymc_sbm.models.graph.pymc_internals import PYMC6

if TYPE_CHECKING:
    from arviz import InferenceData

Trace: TypeAlias = Union[xr.DataTree, "InferenceData"]


def make_idata(groups: dict[str, xr.Dataset]) -> Trace:
    """What the installed ArviZ takes."""
    if PYMC6:
        return xr.DataTree.from_dict(groups)
    import arviz

    return arviz.InferenceData(**groups)


def groups_of(idata: Trace) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree):
        return {name: child.to_dataset() for name, child in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def with_variables(idata: Trace, values: dict[str, np.ndarray]) -> Trace:
    """A trace with other values for these posterior variables. It shares all the rest."""
    groups = groups_of(idata)
    old = groups["posterior"]
    new = {name: old[name].copy(data=own.reshape(old[name].shape)) for name, own in values.items()}
    return make_idata(groups | {"posterior": old.assign(new)})


def add_group(idata: Trace, name: str, data: xr.Dataset) -> None:
    if isinstance(idata, xr.DataTree):
        idata[name] = data
    else:
        idata.extend(make_idata({name: data}), join="right")


def make_waic(
    elpd: float, se: float, p: float, draws: int, warning: bool, by_pair: xr.DataArray
) -> Any:
    """What the installed `az.compare` takes. Under both, ``.elpd``, ``.se`` and ``.p`` work."""
    shared = {"n_samples": draws, "n_data_points": by_pair.size, "warning": warning}
    if PYMC6:
        from arviz_stats.utils import ELPDData

        options = {"kind": "waic"} if "kind" in ELPDData.__dataclass_fields__ else {}
        result = ELPDData(
            elpd=elpd, se=se, p=p, scale="log", good_k=None, elpd_i=by_pair, **shared, **options
        )
        result._kind = "waic"
        return result
    import arviz

    fields = {"elpd_waic": elpd, "se": se, "p_waic": p, **shared, "waic_i": by_pair, "scale": "log"}
    result = arviz.ELPDData(data=list(fields.values()), index=list(fields))
    result.elpd, result.p = elpd, p
    return result


def arviz_statistics() -> Any:
    """The slow import behind `rhat_and_ess`, which can be made while chains run."""
    if PYMC6:
        from arviz_stats.base import array_stats  # without ArviZ's plotting

        return array_stats
    import arviz

    return arviz


def rhat_and_ess(draws: np.ndarray) -> tuple[float, float]:
    """Rank-normalised R-hat and bulk ESS of one quantity, shaped (chain, draw)."""
    stats = arviz_statistics()
    if len(draws) == 1:  # ArviZ wants two chains, so compare the halves of the one
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half)
    with np.errstate(all="ignore"):
        return float(stats.rhat(draws)), float(stats.ess(draws))
