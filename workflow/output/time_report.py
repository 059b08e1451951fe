"""A fit of change over time as one HTML page that needs no network."""

from functools import partial

import pandas as pd

from pymc_sbm.diagnostics.plots.alluvial import flows
from pymc_sbm.networks.timeline import time_names
from pymc_sbm.output.page import as_rows, render, script
from pymc_sbm.output.report_pictures import WIDE, drawn
from pymc_sbm.output.reported import Reported
from pymc_sbm.output.time_summary import summarise

_ROWS = 500  # of the switches
_CAPTION = (
    "Each column is a time, and each bar a community. A band has the colour of the community that "
    "its nodes come from, so a band between two colours is a move."
)


def report_page(fit: Reported) -> str:
    summary, moves = summarise(fit), fit.switches()
    shown = moves.nlargest(_ROWS, "probability").sort_index().round({"probability": 2})
    names = pd.Series(time_names(fit.times.index)).to_numpy()
    diagnostics = fit.diagnostics.round({"r_hat": 3, "ess": 0, "r_hat_limit": 3})
    return render(
        "time_report.html",
        summary=summary,
        trusted=fit.converged and not fit.settings.get("partial"),
        pictures=[drawn("Communities over time", _CAPTION, partial(flows, fit), WIDE)],
        times=as_rows(summary.table.reset_index()),
        transitions=as_rows(fit.transitions.round(2).reset_index()),
        switches=as_rows(shown.assign(time=names[fit.times.index.get_indexer(shown["time"])])),
        n_switches=len(moves),
        diagnostics=as_rows(diagnostics.reset_index(names="quantity")),
        script=script(fit.description.recipe, fit.settings, "nets"),
        settings=fit.settings,
    )
