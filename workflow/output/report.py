"""A fit as one HTML page that needs no network."""

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from pymc_sbm.diagnostics.plots.style import colours
from pymc_sbm.networks.attributes import name_column
from pymc_sbm.output import report_pictures as pictures
from pymc_sbm.output.node_table import node_table
from pymc_sbm.output.page import as_rows, render, script
from pymc_sbm.output.report_checks import run_checks
from pymc_sbm.output.reported import Reported
from pymc_sbm.output.summary import for_reading, summarise

_ROWS = 200  # of the node table at a time; a search covers all

_QUANTITIES = {
    "n_communities": "the number of communities",
    "distance_to_estimate": "how far a draw is from the communities shown",
    "membership": "the nodes' shares in their main community, where the chains agree least",
    "link_probability": "the predicted probabilities of links",
    "network_logp": "how well a draw explains the links",
    "partition_logp": "the log density of a draw's communities",
}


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
