"""Choose the number of communities of a model that needs one."""

import inspect
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pymc_sbm.diagnostics.comparison.waic import Pointwise, pointwise_by_name, rank
from pymc_sbm.fitting import fit_all, warn_if_unconverged
from pymc_sbm.models.graph.recipe import BUILDERS
from pymc_sbm.networks.errors import InputError, require_choice, require_count
from pymc_sbm.networks.network import Network, require_network
from pymc_sbm.output.summary import as_records, as_text
from pymc_sbm.result import Fit

RULE = "the fewest communities in use whose WAIC is within 2 standard errors of the best"
_SMALLEST_SHARE = 0.01  # of the nodes, and at least two, make a community that counts as used


@dataclass(frozen=True, repr=False)
class Selection:
    """What `select_k` found. Printing it shows the table and the reason for the choice.

    Attributes
    ----------
    k : int
        The chosen number of communities.
    fit : Fit
        The fit whose labels show that number. It may be that of a larger k, which left some empty.
    waic_k : int
        The number with the best WAIC, however small its lead.
    table : DataFrame
        A row for each k: the WAIC columns of `compare`; ``occupied``, the mean number of
        communities with any node; ``used``, the number with 1% of the nodes; and ``converged``.
    fits : dict
        Every `Fit`, by its k.
    """

    k: int
    fit: Fit
    waic_k: int
    table: pd.DataFrame
    fits: dict[int, Fit]

    def __repr__(self) -> str:
        verdict = _verdict(self.k, self.waic_k, self.table)
        return f"{as_text(self.table)}\n{textwrap.fill(verdict, 100)}"


def _verdict(k: int, waic_k: int, table: pd.DataFrame) -> str:
    verdict = f"Chosen: k = {k}, {RULE}. The best raw WAIC is at k = {waic_k}."
    if (judge := _judged_by(table)[k]) != k:
        verdict += f" The fit is that of k = {judge}, which uses {k}."
        if k in table.index:
            verdict += f" That of k = {k} uses fewer, so the evidence for the last one is thin."
    elif k == table.index.max() and len(table) > 1:
        verdict += " The chosen k is the largest tried, so a larger one may be better."
    if unsettled := [str(other) for other in table.index[~table["converged"]]]:
        verdict += (
            f" The fit has not converged for k = {', '.join(unsettled)}, so WAIC is rough there."
        )
    return verdict


def _judged_by(table: pd.DataFrame) -> dict[int, int]:
    """For each number of communities, the smallest k whose fit uses that many."""
    return {int(used): int(own.index.min()) for used, own in table.groupby("used")}


def _used(fit: Fit) -> int:
    """In a two-mode network, on the side that uses more."""
    sides = fit.labels.groupby(fit.network.sides)
    counts = ((own.value_counts() >= max(2, _SMALLEST_SHARE * len(own))).sum() for _, own in sides)
    return int(max(1, *counts))


def _chosen(fits: dict[int, Fit], found: dict[int, Pointwise]) -> tuple[int, int, pd.DataFrame]:
    """The number of communities, the k with the best WAIC, and the table."""
    table = rank(found).drop(columns=["rank", "subsampling_se", "warning"]).rename_axis("k")
    waic_k, table = int(table.index[0]), table.sort_index()
    table["occupied"] = [fits[k].n_communities @ fits[k].n_communities.index for k in table.index]
    table["used"] = [_used(fits[k]) for k in table.index]
    table["converged"] = [fits[k].converged for k in table.index]
    gaps = rank({used: found[judge] for used, judge in _judged_by(table).items()})
    return int(gaps.index[gaps["elpd_diff"] <= 2 * gaps["dse"]].min()), waic_k, table


def select_k(
    net: Network,
    ks: Iterable[int] = range(2, 7),
    covariates: str | Sequence[str] | None = None,
    seed: int | None = None,
    *,
    model: str = "calf",
    **options: Any,
) -> Selection:
    """Fit every k, with all chains in one queue, and choose among them.

    A spare community costs WAIC almost nothing, so the raw winner is often too large. The rule
    is: a community is in use if it holds 1% of the nodes, and each number of communities is judged
    by the smallest k that uses so many. The fewest within two standard errors of the best win.

    Parameters
    ----------
    net : Network
        The network to fit.
    ks : iterable of int
        The numbers of communities to try.
    covariates : list of str, optional
        For "calf": the node attributes that its similarity compares.
    seed : int, optional
        Makes the fits repeatable.
    model : "calf" or "finite"
        CALF-SBM, or the block model without covariates.
    **options
        Go to the model's builder if it takes them, and otherwise to `fit`.

    Returns
    -------
    Selection
        The chosen ``k`` and its ``fit``, the ``table`` behind the choice, and all ``fits``.
    """
    require_choice("model with a fixed k", model, ["calf", "finite"])
    if not isinstance(ks, Iterable):
        raise InputError(f"ks must be several numbers, such as range(2, 7), not {ks!r}.")
    counts = sorted({require_count("Each k", k) for k in ks})
    if not counts:
        raise InputError("ks is empty. Give some numbers of communities, such as range(2, 7).")
    build, net = BUILDERS[model], require_network(net, True if options.get("weights") else None)
    takes = inspect.signature(build).parameters
    if covariates is not None and "covariates" not in takes:
        raise InputError(f"The model {model} takes no covariates. Leave them out, or use 'calf'.")
    own = {name: options.pop(name) for name in list(options) if name in takes}
    own |= {} if covariates is None else {"covariates": covariates}
    # Spare communities fill and empty slowly, so only a fit that the choice rests on runs longer.
    is_open = all(options.get(name) is None for name in ("draws", "tune", "thin"))
    closed = options | {"thin": 1} if is_open else options
    fits = dict(zip(counts, fit_all([build(net, k, **own) for k in counts], seed=seed, **closed)))
    found = pointwise_by_name(fits)
    may_run_on = {k for k in counts if not (fits[k].converged or fits[k].settings["partial"])}
    while True:
        k, waic_k, table = _chosen(fits, found)
        judge = _judged_by(table)[k]
        # A length that was given stands, unless it left the fit for the chosen k short of that k.
        again = may_run_on & ({k, judge} if is_open else {k} - {judge})
        if not again:
            break
        may_run_on.remove(rerun := min(again))
        used = fits[rerun].settings
        doubled = {"tune": 2 * used["tune"], "draws": used["draws"], "thin": 2 * used["thin"]}
        longer = {} if is_open else doubled
        (fits[rerun],) = fit_all([fits[rerun].model], seed=used["seed"], **options | longer)
        found |= pointwise_by_name({rerun: fits[rerun]})
    record = {"verdict": _verdict(k, waic_k, table), "table": as_records(table.reset_index())}
    fits[judge].settings["selection"] = {"k": k, **record}
    warn_if_unconverged(fits[judge])
    return Selection(k, fits[judge], waic_k, table, fits)
