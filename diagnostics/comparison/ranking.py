"""Rank fits of one network, by WAIC where it can be trusted and otherwise by cross-validation."""

from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.comparison.cross_validation import MOST_PAIRS, Refit, cross_validated
from pymc_sbm.diagnostics.comparison.waic import (
    Fits,
    Pointwise,
    layers_by_name,
    pointwise_waic,
    rank,
    with_model,
)
from pymc_sbm.diagnostics.laws.base import PairLaws
from pymc_sbm.models.distributions.networks.bernoulli_poisson import BernoulliPoissonRV
from pymc_sbm.networks.errors import examples, warn


def _is_flattered(layers: list[PairLaws]) -> bool:
    """In an edge partition model a link often rests on an affiliation that exists only for its
    sake. No draw shows what becomes of it without the link, so nor does any check of WAIC."""
    return any(isinstance(laws.op, BernoulliPoissonRV) for laws in layers)


def _may_be_overturned(table: pd.DataFrame, found: dict[Any, Pointwise]) -> bool:
    """Whether a lead that looks clear is smaller than the leader's WAIC may be too high."""
    gaps = table["elpd_diff"]
    return bool(((gaps > 2 * table["dse"]) & (gaps < found[table.index[0]].at_stake)).any())


def compare(fits: Fits, draws: int | None = None, *, progress: bool = True) -> pd.DataFrame:
    """Rank fits of one network by how well they would predict pairs that they have not seen.

    `waic` estimates that. But it flatters the edge partition models, and can give another a lead
    that rests on a few pairs. In those cases every model is fitted ten more times, with one chain
    and a tenth of the pairs hidden. Where that cannot be done, as for a model written by hand, the
    fits are not ranked.

    Parameters
    ----------
    fits : mapping
        The fits by name. Each is a Fit, or a pair (result of `pm.sample`, model).
    draws : int, optional
        As in `waic`.
    progress : bool
        Show how far any further fits have come.

    Returns
    -------
    DataFrame
        A row for each fit, best first, with its ``rank``; ``elpd_waic`` (higher is better) with its
        ``se``; ``p_waic``, the effective number of parameters; ``elpd_diff`` from the best, with
        its standard error ``dse``; and ``subsampling_se``, the part of ``se`` that comes from
        sampling the non-edges of a large network. ``warning`` says that some pair sways the
        posterior enough to make WAIC rough. ``converged`` is the fit's own verdict, and is missing
        for a plain trace. ``method`` is "waic" or "cross-validation", and says what the scores are.
    """
    layers = layers_by_name(fits)
    found = {name: pointwise_waic(own, draws) for name, own in layers.items()}
    table, method = rank(found), "waic"
    flattered = [name for name in fits if _is_flattered(layers[name])]
    if flattered or _may_be_overturned(table, found):
        refits = {name: own for name, fit in fits.items() if (own := Refit.of(*with_model(fit)))}
        if len(refits) == len(fits):
            for name, refit in refits.items():
                title = f"Fitting {name!r} again, with pairs hidden" if progress else None
                found[name] = cross_validated(refit, layers[name], found[name], title)
            table, method = rank(found).assign(warning=False), "cross-validation"
        else:
            warn(
                "The fits are not ranked. WAIC cannot be trusted here, and "
                f"{examples(name for name in fits if name not in refits)} cannot be "
                "cross-validated, which takes a model from a builder or edit, and at most "
                f"{MOST_PAIRS:,} pairs. Compare them on the pairs that hold_out hides."
            )
            table = table.loc[list(fits)].assign(rank=np.nan, elpd_diff=np.nan, dse=np.nan)
            table.loc[flattered, ["elpd_waic", "se", "p_waic"]] = np.nan
    verdicts = [getattr(fits[name], "converged", None) for name in table.index]
    return table.assign(converged=pd.array(verdicts, dtype="boolean"), method=method)
