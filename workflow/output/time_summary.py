"""Say what a fit of change over time found, in words and as data."""

import textwrap

import pandas as pd

from pymc_sbm.networks.errors import counted
from pymc_sbm.networks.text import printable
from pymc_sbm.networks.timeline import time_names
from pymc_sbm.output.reported import Reported
from pymc_sbm.output.summary import Summary, as_records, as_text

_ROWS = 50


def by_time(fit: Reported) -> pd.DataFrame:
    table = fit.times.round({"moves": 1, "certainty": 2, "r_hat": 2})
    return table.set_axis(pd.Index(time_names(table.index), name="time"))


def _findings(fit: Reported) -> list[str]:
    moves, steps, table = fit.switches(), len(fit._history.line.after), by_time(fit)
    found = [
        f"{counted(fit.labels.nunique(), 'community', 'communities')} in all, and "
        f"{table['communities'].median():g} at a typical time. On average a node is placed with "
        f"probability {fit.certainty.mean():.2f}."
    ]
    if len(moves):
        busiest = fit.times["moves"].to_numpy().argmax()
        found.append(
            f"Of the {steps:,} steps from one time to a node's next, about "
            f"{fit._history.chances.sum():,.0f} change its community, and {len(moves):,} are "
            f"likelier than not to do so. {counted(moves['id'].nunique(), 'node')} made those. "
            f"Most moves are at time {printable(table.index[busiest])}."
        )
    else:
        found.append("No move to another community is likelier than not.")
    found.append(fit.problem or "The chains agree at all times.")
    found += [fit.truncation] if fit.truncation else []
    if fit.settings.get("partial"):
        found.append("This fit is partial: sampling was interrupted. Run it again.")
    return found


def summarise(fit: Reported) -> Summary:
    line, sizes, table = fit._history.line, fit.idata.posterior.sizes, by_time(fit)
    title = (
        f"Dynamic SBM on {counted(len(line.ids), 'node')} and {counted(len(line.edges), 'edge')} "
        f"at {len(line.times):,} times"
    )
    findings, notes = _findings(fit), [*fit.network.notes, *fit.description.notes]
    run = f"{counted(sizes['chain'], 'chain')} of {counted(sizes['draw'], 'draw')}"
    if fit.settings:
        run += "; tune {tune:,}, thin {thin}, seed {seed}".format(**fit.settings)
    lines = [title, *(textwrap.fill(own, 100) for own in findings), "", as_text(table.head(_ROWS))]
    if len(table) > _ROWS:
        lines.append(f"... and {len(table) - _ROWS:,} later times")
    diagnostics = fit.diagnostics.round({"r_hat": 3, "ess": 0, "r_hat_limit": 3})
    lines += ["", as_text(diagnostics), "", f"{run}."]
    summary = Summary("\n".join(lines + [f"Note: {printable(note)}" for note in notes]))
    summary.table, summary.body = table, "\n".join(lines)
    summary.headline, summary.findings, summary.notes = title, findings, notes
    summary.data = {
        "model": "dynamic",
        "n_nodes": len(line.ids),
        "n_edges": len(line.edges),
        "n_times": len(line.times),
        "findings": findings,
        "converged": fit.converged,
        "n_communities": {str(k): p for k, p in fit.n_communities.items()},
        "times": as_records(table.reset_index()),
        "transitions": fit.transitions.to_numpy().tolist(),
        "diagnostics": as_records(fit.diagnostics.reset_index(names="quantity")),
        "notes": notes,
        **fit.settings,
    }
    return summary
