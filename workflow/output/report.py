"""A fit as one HTML page that needs no network, with its predictive checks."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from pymc_sbm.diagnostics.laws.layers import layer_names
from pymc_sbm.diagnostics.plots.style import colours
from pymc_sbm.diagnostics.prediction.checks import PredictiveCheck
from pymc_sbm.networks.attributes import name_column
from pymc_sbm.networks.errors import InputError
from pymc_sbm.output import report_pictures as pictures
from pymc_sbm.output.node_table import node_table
from pymc_sbm.output.page import as_rows, render, script
from pymc_sbm.output.reported import Reported
from pymc_sbm.output.summary import for_reading, summarise

_CHECKED_EDGES = 200_000
_ROWS = 200  # of the node table at a time; a search covers all
_QUANTITIES = {
    "n_communities": "the number of communities",
    "distance_to_estimate": "how far a draw is from the communities shown",
    "membership": "the nodes' shares in their main community, where the chains agree least",
    "link_probability": "the predicted probabilities of links",
    "network_logp": "how well a draw explains the links",
    "partition_logp": "the log density of a draw's communities",
}


class Checks(NamedTuple):
    """Without a `result`, the `sentence` says why there is none."""

    sentence: str
    result: PredictiveCheck | None = None
    scope: str = ""  # what the checks leave out
    passed: bool = True
    serious: bool = False


def run_checks(fit: Reported) -> Checks:
    """Simulate networks from the fit, unless that cannot be done or would take long."""
    skipped = "The model was not checked against simulated networks"
    if fit.network.n_edges > _CHECKED_EDGES:
        return Checks(f"{skipped}, because that is slow for so many links. Run fit.check().")
    try:
        result = fit.check(seed=0)
    except InputError as error:  # there is no model, or the networks would not fit in memory
        return Checks(f"{skipped}. {error}")
    is_ignored = fit.network.weights is not None and "weight_tail" not in result.verdicts
    scope = "The model does not describe the weights, so they are not checked. " * is_ignored
    if len(layer_names(fit.model)) > 1:
        scope += "They cover the first network; for the others, run fit.check(layer=...)."
    failed = [verdict for verdict in result.verdicts.values() if not verdict.passes]
    serious = [verdict for verdict in failed if verdict.matters]
    if not failed:
        return Checks("Networks simulated from the model pass every check.", result, scope)
    sentence = (
        f"Networks simulated from the model differ from the real one in {len(failed)} of "
        f"{len(result.verdicts)} checks: {', '.join(verdict.title for verdict in failed)}. "
    )
    sentence += (
        f"This matters. {serious[0].text}"
        if serious
        else "Such differences rarely change the communities; see “Does the model fit?” below."
    )
    return Checks(sentence, result, scope, False, bool(serious))


def report_page(fit: Reported) -> str:
    """The whole page, with its pictures inside it."""
    summary, net, checks = summarise(fit), fit.network, run_checks(fit)
    communities, selection = summary.table, pictures.selection_table(fit)
    diagnostics = fit.diagnostics.round({"r_hat": 3, "ess": 0, "r_hat_limit": 3})
    meanings = [_QUANTITIES.get(name, "a parameter of the model") for name in diagnostics.index]
    own, shares = node_table(fit)
    own = own.assign(id=[str(node) for node in net.ids], degree=net.degrees)
    first = [name for name in ("id", "name", "side") if name in own]
    own = own[first + [name for name in own if name not in first]]
    if own["probability_se"].isna().all():  # overlapping communities
        own = own.drop(columns=["probability_se", "elsewhere"])
    title = name_column(net)
    attributes = net.nodes.loc[:, [name != title for name in net.nodes]].iloc[:, :6]
    nodes = pd.concat([own, attributes.reset_index(drop=True)], axis=1)
    least = np.argsort(own["probability"].to_numpy(), kind="stable")[:15]
    least = least[own["probability"].to_numpy()[least] < 0.995]
    others = shares[least]
    others[np.arange(len(least)), own["community"].to_numpy()[least]] = -1
    doubtful = own.iloc[least].assign(
        **{
            "next community": np.where(others.max(axis=1) > 0, others.argmax(axis=1), None),
            "its probability": others.max(axis=1).clip(0),
        }
    )
    return render(
        "report.html",
        summary=summary,
        trusted=fit.converged and not fit.settings.get("partial"),
        checks=checks,
        unit=fit.family.membership_words[1],
        of_communities=pictures.of_communities(fit),
        of_checks=pictures.of_checks(checks.result),
        of_chains=pictures.of_chains(fit),
        colours=[to_hex(rgb) for rgb in colours(range(len(communities)))],
        communities=as_rows(for_reading(communities).reset_index()),
        effects=as_rows(fit.effects.reset_index()) if fit.description.effects else None,
        nodes=as_rows(nodes),
        shown=_ROWS,
        doubtful=as_rows(doubtful),
        diagnostics=as_rows(diagnostics.assign(meaning=meanings).reset_index(names="quantity")),
        selection=None if selection is None else as_rows(selection),
        script=script(fit.description.recipe, fit.settings),
        settings=fit.settings,
    )
