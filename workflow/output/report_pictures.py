"""Which pictures a report shows, and how to read each. One that would say nothing is left out."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pymc_sbm.diagnostics import plots
from pymc_sbm.diagnostics.partitions.communities import described_columns
from pymc_sbm.diagnostics.plots.chains import chain_labels, log_densities
from pymc_sbm.diagnostics.prediction.checks import PredictiveCheck
from pymc_sbm.networks.attribute_kinds import kind_of
from pymc_sbm.networks.errors import InputError, InputWarning
from pymc_sbm.networks.text import printable
from pymc_sbm.output.reported import Reported

_HALF, WIDE = (5.4, 4.4), (9.5, 6.8)  # inches
_CERTAIN = 0.99
_CAPTIONS: dict[object, str] = {
    plots.coclustering: "Rows and columns are nodes. Solid squares are communities beyond doubt; "
    "paler patches are nodes that are only sometimes together.",
    plots.blocks: "A cell is for the pairs of nodes between its row's community and its column's. "
    "Darker is a higher value.",
}


class Shown(NamedTuple):
    """A picture on the page."""

    title: str
    caption: str
    image: str  # SVG, in base 64
    wide: bool


def drawn(
    title: str, caption: str, draw: Callable[..., object], size: tuple[float, float] = _HALF
) -> Shown:
    """Text is left as text, so that the browser's fonts cover every script."""
    figure, buffer = Figure(figsize=size, layout="compressed"), io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.simplefilter("ignore", InputWarning)  # the picture says what it leaves out
        draw(ax=figure.subplots())
        figure.savefig(
            buffer,
            format="svg",
            dpi=160,
            bbox_inches="tight",
            metadata={"Date": None, "Creator": None},
        )
    return Shown(title, caption, base64.b64encode(buffer.getvalue()).decode(), size[0] > _HALF[0])


def _has_model(fit: Reported) -> bool:
    try:
        return fit.model is not None
    except InputError:
        return False


def _telling_attributes(fit: Reported) -> list[str]:
    """Those that vary, and in a two-mode network do more than mark the sides."""
    net = fit.network
    return [
        name
        for name in described_columns(net, None)
        if net.nodes[name].map(str, na_action="ignore").groupby(net.sides).nunique().max() > 1
    ]


def _map_coordinates(fit: Reported) -> list[str]:
    """The attributes that are named as longitude and latitude, if there are both."""
    nodes = fit.network.nodes
    found = [
        name
        for names in (("longitude", "lon", "lng"), ("latitude", "lat"))
        for name in [name for name in nodes if str(name).lower() in names][:1]
        if kind_of(nodes[name]) == "numeric"
    ]
    return found if len(found) == 2 and len(nodes[found].dropna()) > 1 else []


def selection_table(fit: Reported) -> pd.DataFrame | None:
    """The table from which `select_k` chose this fit."""
    return pd.DataFrame(fit.settings["selection"]["table"]) if "selection" in fit.settings else None


def of_communities(fit: Reported) -> Iterator[Shown]:
    """What was found, and how sure it is."""
    k, in_doubt = fit.labels.nunique(), fit.certainty.min() < _CERTAIN
    yield drawn(
        "The network, coloured by community",
        "Communities are numbered from the largest, 0, and keep their colours throughout. The "
        "layout only keeps linked nodes near each other, so do not read much into distances.",
        partial(plots.network, fit),
        WIDE,
    )
    if coordinates := _map_coordinates(fit):
        yield drawn(
            "The network on a map",
            "The same communities, with each node at its longitude and latitude.",
            partial(plots.network, fit, pos=coordinates),
            (WIDE[0], 5.2),
        )
    yield drawn(
        "The adjacency matrix in block order",
        "Rows and columns are nodes, sorted by community, and a dark cell is a link. A dark block "
        "is a community whose members link to each other, or two that link to one another.",
        partial(plots.adjacency, fit),
        WIDE,
    )
    # A family that gives the number in its own words counts something else in n_communities.
    if fit.n_communities.max() < _CERTAIN and fit.family.how_many(fit) is None:
        yield drawn(
            "The posterior of the number of communities",
            "The share of the draws with each number of communities, however small some are."
            + " Convergence is in doubt, so these shares are rough." * (not fit.converged),
            partial(plots.n_communities, fit),
        )
    if (table := selection_table(fit)) is not None:
        chosen = SimpleNamespace(k=fit.settings["selection"]["k"], table=table.set_index("k"))
        yield drawn(
            "WAIC against k",
            "How well each number of communities, k, is expected to predict links. Higher is "
            "better, and a bar that reaches 0 may be as good as the best.",
            partial(plots.waic, chosen),
        )
    if in_doubt:
        yield drawn(
            "Each node's memberships",
            f"A thin upright bar for each node shows its {fit.family.membership_words[1]} in "
            "each community. A bar of one colour is a node that belongs to just one.",
            partial(plots.membership, fit),
        )
    for title, draw in fit.family.pictures(fit, _has_model(fit)):
        plot = getattr(draw, "func", None)
        settled = not in_doubt and fit.n_communities.get(k, 0) >= _CERTAIN
        if not (settled if plot is plots.coclustering else plot is plots.blocks and k == 1):
            yield drawn(title, _CAPTIONS.get(plot, f"{title}."), draw)
    if k > 2 + fit.network.two_mode:
        yield drawn(
            "The hierarchy of the communities",
            "Communities that join further left are more closely related. Each is named after "
            "its best-linked node. For fewer, larger groups, use fit.cut().",
            partial(plots.hierarchy, fit),
            (_HALF[0], float(np.clip(1.2 + 0.15 * k, 3.5, 6.5))),
        )
    for name in _telling_attributes(fit)[:4] if k > 1 else ():
        yield drawn(
            f"{printable(name)}, by community",
            f"If the columns differ, {printable(name)} follows the communities.",
            partial(plots.covariate, fit, name),
        )


def of_checks(check: PredictiveCheck | None) -> Iterator[Shown]:
    """The degrees, and one more statistic: one whose failure matters, or else the usual one. Then
    the heaviest weights."""
    if check is None:
        return
    verdicts, spread = check.verdicts, check.simulated.nunique() > 1
    if spread.any():
        caption = (
            "The line is the real network, and the band holds 95% of the simulated ones. The "
            "checks of degrees above say whether a gap matters."
        )
        draw = partial(plots.check, check, "degrees")
        yield drawn("Observed and simulated degrees", caption, draw, (_HALF[0], 3.6))
    serious = [name for name in check.table.index if verdicts[name].matters]
    usual = "transitivity" if "transitivity" in verdicts else "density"
    shown = [name for name in (*serious, usual) if spread[name]][:1]
    for name in dict.fromkeys(shown + ["weight_tail"] * bool(spread.get("weight_tail"))):
        caption = (
            "The line is the real network, and the bars count the simulated ones. Result: "
            f"{verdicts[name].outcome}."
        )
        draw = partial(plots.check, check, name)
        yield drawn(
            f"Observed and simulated {verdicts[name].title}", caption, draw, (_HALF[0], 3.6)
        )


def of_chains(fit: Reported) -> Iterator[Shown]:
    """The trace, and the nodes on which the chains differ."""
    values = log_densities(fit)
    if values is not None and values.shape[1] > 1 and not np.allclose(values, values[0, 0], 1e-10):
        yield drawn(
            "The trace of the log density",
            "The log density says how well a draw explains the data. Chains that agree wander in "
            "one band. One that stays lower is stuck in a worse answer, and one that still climbs "
            "needed more tuning (--tune).",
            partial(plots.trace, fit),
            (WIDE[0], 3),
        )
    if np.ptp(chain_labels(fit), axis=0).any():
        yield drawn(
            "Where the chains disagree",
            "Communities that are pale in every row are found by every chain. A strong block is a "
            "set of nodes that one chain splits off, or joins to another community.",
            partial(plots.disagreement, fit),
            (WIDE[0], 1.7 + 0.35 * len(fit._chain_partitions)),
        )
