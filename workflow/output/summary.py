"""Say what a fit found, in words and as data."""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from pymc_sbm.diagnostics.effects import in_words
from pymc_sbm.diagnostics.partitions.estimates import SURE
from pymc_sbm.diagnostics.partitions.linking import TINY_COMPONENT, modularity, pattern, unplaced
from pymc_sbm.diagnostics.prediction.checks import degree_dispersion
from pymc_sbm.models.distributions.partitions.priors import labels_by_side
from pymc_sbm.networks.attributes import shown_names
from pymc_sbm.networks.errors import counted
from pymc_sbm.networks.text import printable
from pymc_sbm.output.reported import Reported
from pymc_sbm.samplers.chain import STARTS

MODEL_NAMES = {
    "irm": "IRM",
    "mfm": "MFM-SBM",
    "finite": "Finite SBM",
    "bcdc": "BCDC",
    "calf": "CALF-SBM",
    "hgp_epm": "HGP-EPM",
    "gp_epm": "GP-EPM",
    "agm": "AGM",
}
_ROWS, _NAMED = 20, 10
_ADVICE = {
    "disputed": ("In dispute", "The chains draw these differently, so do not interpret them."),
    "remainder": (
        "Remainder",
        "These only hold nodes that belong nowhere, and are no communities.",
    ),
    "loose": ("Loose", "Many of their members could well belong to other communities."),
    "firm": ("Firm", "You can rely on these."),
}
_PATTERNS = {
    "inward": "The communities are groups that keep to themselves: they link most densely within.",
    "outward": "The communities are groups whose members avoid each other, and link to others.",
    "core": "There is a core ({}) and a periphery, which links more to the core than to itself.",
    "mixed": "The communities are roles: their members link to the same others.",
}
_BY_WEIGHT = (
    "The weights tell the communities apart far better than the links do, so the pictures and "
    "fit.cut() use only links of more than the mean weight, as does the next sentence."
)
_STOPS = {"agreed": "when they agreed", "budget": "when its budget of work was spent"}


class Summary(str):
    """What a fit found, as text to print.

    Attributes
    ----------
    headline : str
        The model and the size of the network.
    findings, notes : list of str
        The sentences on the result, and the remarks on how the data were treated.
    body : str
        The text without the notes.
    table : pandas.DataFrame
        The communities, as `Fit.communities` gives them.
    data : dict
        The figures, ready for JSON.
    """

    headline: str
    body: str  # the text without the notes
    findings: list[str]
    notes: list[str]
    data: dict[str, Any]
    table: pd.DataFrame

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        lines = [*self.findings, *(f"Note: {note}" for note in self.notes)]
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        table = for_reading(self.table).head(_ROWS).astype(object).map(as_cell).to_html()
        # The classes stop a notebook from reading dollar signs as mathematics.
        content = f"<b>{self.headline}</b><ul>{items}</ul>{table}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def as_cell(value: Any) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
    return printable(value)


def as_text(table: pd.DataFrame) -> str:
    cells = table.reset_index(names=table.index.name or "", allow_duplicates=True).astype(object)
    return cells.map(as_cell).rename(columns=printable).to_string(index=False)


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return value if np.isfinite(value) else None
        return value if isinstance(value, int | str) else str(value)

    return [{str(k): cell(v) for k, v in row.items()} for row in table.to_dict("records")]


def _percent(share: float) -> str:
    """Draws cannot show that anything is certain."""
    return "over 99%" if share > 0.99 else f"{share:.0%}"


def _listed(communities: np.ndarray) -> str:
    more = f" and {len(communities) - _ROWS} more" if len(communities) > _ROWS else ""
    return ", ".join(map(str, communities[:_ROWS])) + more


def _agreement(fit: Reported) -> list[str]:
    rhat, ess = fit.diagnostics["r_hat"].max(), fit.diagnostics["ess"].min()
    figures = f"largest R-hat {rhat:.2f}, smallest ESS {ess:,.0f}"
    if fit.settings.get("init", "auto") not in STARTS:
        shared = (
            f"Every chain began at the labels that you gave, and a shared start cannot show "
            f"agreement ({figures}): they may all miss a better partition. To check, fit again "
            "without init= (--init)."
        )
        return [fit.problem, shared] if fit.problem else [shared]
    agree = (
        "The chains agree" if fit.idata.posterior.sizes["chain"] > 1 else "The chain's halves agree"
    )
    return [fit.problem or f"{agree} ({figures})."]


def _how_many(fit: Reported) -> str:
    counts = fit.n_communities.sort_values(ascending=False, kind="stable")
    how_many = f"Most likely {counted(counts.index[0], 'community', 'communities')}"
    others = [f"{k} has {_percent(p)}" for k, p in counts.iloc[1:4].items() if p >= 0.02]
    return f"{how_many} (probability {'; '.join([_percent(counts.iloc[0]), *others])})."


def _what_is_settled(fit: Reported, opening: str | None) -> str:
    """For chains that disagree, whose shares of each number only say where they are stuck."""
    low, high = fit.n_communities.index[[0, -1]]
    number, verdicts = counted(high, "community", "communities"), fit._verdicts
    found = f"finds {(verdicts != 'disputed').sum()} of the {len(verdicts)} shown."
    held = number if low == high else f"{low} to {number}"
    if opening:
        return f"{opening} Every chain {found}"
    return f"The chains hold {held}, and every chain {found}"


def _what_to_trust(fit: Reported) -> list[str]:
    findings, verdicts = [], fit._verdicts
    if (verdicts == "firm").all():
        return []
    for verdict, (title, advice) in _ADVICE.items():
        if len(own := np.flatnonzero(verdicts == verdict)):
            share = fit.labels.isin(own).mean()
            nodes = "under 1%" if share < 0.01 else _percent(share) if share < 1 else "all"
            findings.append(f"{title}, with {nodes} of the nodes: {_listed(own)}. {advice}")
    return findings


def _modularity(fit: Reported) -> float | None:
    """It has no meaning where all links cross between two sides."""
    net = fit.network
    return modularity(net, fit.labels.to_numpy()) if net.n_edges and not net.two_mode else None


def _pattern(fit: Reported) -> list[str]:
    if not fit.network.n_edges or fit.network.two_mode or fit.labels.max() == 0:
        return []
    kind, inward = pattern(fit._telling, fit.labels.to_numpy())
    text = _PATTERNS[kind].format(_listed(np.flatnonzero(inward)))
    return [text if fit._telling is fit.network else f"{_BY_WEIGHT} {text}"]


def _named(fit: Reported, nodes: np.ndarray) -> str:
    names = ", ".join(map(printable, shown_names(fit.network)[nodes[:_NAMED]]))
    return names + ", ..." * (len(nodes) > _NAMED)


def _belonging_nowhere(fit: Reported) -> list[str]:
    if fit._overlap:
        return []
    labels, certainty, findings = fit.labels.to_numpy(), fit.certainty.to_numpy(), []
    if len(nodes := np.flatnonzero(certainty <= 0.5)):
        findings.append(
            f"Belonging nowhere, with no community likelier than not: {_named(fit, nodes)} "
            f"({counted(len(nodes), 'node')}). Their labels are only guesses."
        )
    if len(nodes := np.flatnonzero((np.bincount(labels)[labels] == 1) & (certainty > 0.5))):
        findings.append(
            f"In no community with others: {_named(fit, nodes)} ({counted(len(nodes), 'node')}). "
            "Each has a label of its own."
        )
    return findings


def _unplaced(fit: Reported) -> list[str]:
    """With several layers, the first one's components say little."""
    nodes = np.flatnonzero(unplaced(fit.network, fit.labels.to_numpy()))
    if not len(nodes) or "edges_2" in fit.description.terms:
        return []
    return [
        f"The links cannot place {counted(len(nodes), 'node')}, with no link or in a component of "
        f"at most {TINY_COMPONENT} nodes: {_named(fit, nodes)}. Unless other "
        "data place them, do not interpret their community."
    ]


def _coarser_level(fit: Reported) -> list[str]:
    if fit._level.k == fit.labels.nunique():
        return []
    level = f"For a broader view, fit.cut() (--cut auto) gives {counted(fit._level.k, 'group')}"
    if fit._overlap:
        return [f"{level}."]
    sure = (fit.cut(certainty=True)["probability"] >= SURE).sum()
    return [f"{level}, and places {sure:,} nodes in them with probability {SURE:.0%} or more."]


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """The table of communities with names in place of ids, and no idle digits."""
    if "top_name" in table:
        table = table.assign(top_node=table["top_name"]).drop(columns="top_name")
    return table.round({"stability": 2})


def _findings(fit: Reported) -> list[str]:
    opening = fit.family.how_many(fit)
    findings = [_what_is_settled(fit, opening) if fit._are_apart else opening or _how_many(fit)]
    findings += _what_to_trust(fit)
    if choice := fit.settings.get("choice"):
        findings.append(f"{printable(choice['reason'])} The model is {printable(choice['call'])}.")
    described = fit.description
    k = described.recipe and described.recipe.settings.get("k")
    if "selection" in fit.settings:
        findings.append(fit.settings["selection"]["verdict"])
    elif k is not None and fit.n_communities.idxmax() == sum(
        labels_by_side(k, fit.network.two_mode)
    ):
        findings.append(
            f"That is the most that k = {k} allows, so there may be more. To choose k, use "
            "select_k (--k 2..6)."
        )
    findings += in_words(fit.idata, described.effects)
    findings += fit.family.findings(fit, fit._estimate.rule) + _belonging_nowhere(fit)
    if (value := _modularity(fit)) is not None:
        is_plain = fit.network.weights is None and not fit.network.directed
        findings.append(
            f"The modularity is {value:.2f}{'' if is_plain else ', without weights or direction'}."
        )
    findings += _unplaced(fit) + _pattern(fit) + _coarser_level(fit) + _agreement(fit)
    if (stopped := fit.settings.get("stopped")) in _STOPS:
        iterations = fit.settings["tune"] + fit.settings["draws"] * fit.settings["thin"]
        why = "since more would not help" if fit._is_lasting else _STOPS[stopped]
        findings.append(f"Sampling stopped after {iterations:,} iterations a chain, {why}.")
    findings += [fit.truncation] if fit.truncation else []
    if described.degree_blind and (excess := degree_dispersion(fit.network, fit.labels.to_numpy())):
        findings.append(
            f"The degree check fails: within communities, degrees vary {excess:.1f} times as much "
            "as this model expects, so it may be sorting nodes by degree. Try "
            "degree_corrected=True (--degree-corrected)."
        )
    if fit.settings.get("partial"):
        findings.append(
            "This fit is partial: sampling was interrupted. Run it again for all the draws."
        )
    return findings


def summarise(fit: Reported) -> Summary:
    network, recipe, sizes = fit.network, fit.description.recipe, fit.idata.posterior.sizes
    name = MODEL_NAMES[recipe.builder] if recipe else "Custom model"
    title = f"{name} on {counted(network.n_nodes, 'node')} and {counted(network.n_edges, 'edge')}"
    findings, notes = _findings(fit), [*network.notes, *fit.description.notes]
    table = fit.communities()
    run = f"{counted(sizes['chain'], 'chain')} of {counted(sizes['draw'], 'draw')}"
    if fit.settings:
        run += "; tune {tune:,}, thin {thin}, seed {seed}".format(**fit.settings)
    lines = [
        title,
        *(textwrap.fill(finding, 100) for finding in findings),
        "",
        as_text(for_reading(table).head(_ROWS)),
    ]
    if len(table) > _ROWS:
        lines.append(f"... and {len(table) - _ROWS:,} smaller communities")
    association = {k: v for k, v in table.attrs["cramers_v"].items() if np.isfinite(v)}
    lines += [f"Cramer's V with {printable(k)}: {v:.2f}" for k, v in association.items()]
    lines += [
        "",
        as_text(fit.diagnostics.round({"r_hat": 3, "ess": 0, "r_hat_limit": 3})),
        "",
        run + ".",
    ]
    summary = Summary("\n".join(lines + [f"Note: {printable(note)}" for note in notes]))
    summary.table = table
    summary.body = "\n".join(lines)
    summary.headline, summary.findings, summary.notes = title, findings, notes
    summary.data = {
        "model": recipe.builder.replace("_", "-") if recipe else None,
        "n_nodes": network.n_nodes,
        "n_edges": network.n_edges,
        **({"n_rows": network.n_rows} if network.two_mode else {}),
        "findings": findings,
        "converged": fit.converged,
        "n_communities": {str(k): p for k, p in fit.n_communities.items()},
        "communities": as_records(table.reset_index()),
        "modularity": _modularity(fit),
        "cramers_v": association,
        **({"effects": as_records(fit.effects.reset_index())} if fit.description.effects else {}),
        "diagnostics": as_records(fit.diagnostics.reset_index(names="quantity")),
        "notes": notes,
        **fit.settings,
    }
    return summary
