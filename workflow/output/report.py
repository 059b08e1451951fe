"""A fit as one HTML page that needs no network."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.resources import files
from types import SimpleNamespace
from typing import Any

import jinja2
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from pymc_sbm.diagnostics import plots
from pymc_sbm.diagnostics.partitions.communities import described_columns
from pymc_sbm.diagnostics.plots.style import colours
from pymc_sbm.families.protocol import Picture
from pymc_sbm.models.graph.prior_records import PriorRecord
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.network import SIDE_NAMES
from pymc_sbm.networks.text import printable
from pymc_sbm.output.summary import as_cell, summarise
from pymc_sbm.posterior import Posterior

_ROWS = 200  # of the node table at a time; a search covers all
_CHECKED_EDGES = 200_000


def _has_model(fit: Posterior) -> bool:
    try:
        return fit.model is not None
    except InputError:
        return False


def _selection(fit: Posterior) -> pd.DataFrame | None:
    """The table from which `select_k` chose this fit."""
    return pd.DataFrame(fit.settings["selection"]["table"]) if "selection" in fit.settings else None


def _pictures(fit: Posterior) -> Iterator[Picture]:
    yield "The network, coloured by community", partial(plots.network, fit)
    yield "The adjacency matrix in block order", partial(plots.adjacency, fit)
    yield "The posterior of the number of communities", partial(plots.n_communities, fit)
    if (table := _selection(fit)) is not None:
        chosen = SimpleNamespace(k=fit.settings["selection"]["k"], table=table.set_index("k"))
        yield "WAIC against k", partial(plots.waic, chosen)
    yield "Each node's memberships", partial(plots.membership, fit)
    yield from fit.family.pictures(fit, _has_model(fit))
    for name in described_columns(fit.network, None)[:4]:
        yield f"{name}, by community", partial(plots.covariate, fit, name)
    if _has_model(fit) and fit.network.n_edges <= _CHECKED_EDGES:
        try:
            check = fit.check(seed=0)
        except InputError:  # the simulated networks would not fit in memory
            return
        for statistic in ("degrees", "density" if fit.network.two_mode else "transitivity"):
            yield f"Observed and simulated {statistic}", partial(plots.check, check, statistic)


def _image(draw: Callable[..., object]) -> str:
    """SVG with its text left as text, so that the browser's fonts cover every script."""
    figure, buffer = Figure(figsize=(5.4, 4.8), layout="constrained"), io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(ax=figure.subplots())
        figure.savefig(
            buffer,
            format="svg",
            dpi=160,
            bbox_inches="tight",
            metadata={"Date": None, "Creator": None},
        )
    return base64.b64encode(buffer.getvalue()).decode()


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    rows = [
        [as_cell(value) for value in row] for row in frame.astype(object).itertuples(index=False)
    ]
    return {"head": [printable(name) for name in frame.columns], "rows": rows}


def _literal(value: Any) -> str:
    small = (
        isinstance(value, list | tuple | dict)
        and len(repr(value)) < 2000
        and "Network:" not in repr(value)
    )
    plain = value is None or isinstance(value, str | int | float | PriorRecord)
    return repr(value) if small or plain else "..."


def _script(fit: Posterior) -> str:
    """The calls that repeat the run. Large arguments are left for the reader to fill in."""
    recipe, lines = fit.description.recipe, []
    if recipe:
        arguments = "".join(
            f", {name}={_literal(value)}" for name, value in recipe.settings.items()
        )
        lines.append(f"model = sbm.{recipe.builder}(net{arguments})")
        if edits := "".join(f", {name}={_literal(value)}" for name, value in recipe.edits.items()):
            lines.append(f"model = sbm.edit(model{edits})")
    names = ("draws", "tune", "thin", "chains", "seed", "init", "continuous")
    given = "".join(f", {name}={fit.settings[name]!r}" for name in names if name in fit.settings)
    lines.append(
        f"fit = sbm.fit(model{given.replace(repr('given'), '...')})"
        if given
        else "fit = sbm.Fit(pm.sample(...), model)"
    )
    return "\n".join(lines)


def report_page(fit: Posterior) -> str:
    communities, net, selection = fit.communities(), fit.network, _selection(fit)
    own = pd.DataFrame(
        {
            "id": [str(node) for node in net.ids],
            "community": fit.labels.to_numpy(),
            "probability": fit.certainty.to_numpy(),
            "degree": net.degrees,
        }
    )
    if net.two_mode:
        own.insert(1, "side", SIDE_NAMES[net.sides])
    nodes = pd.concat([own, net.nodes.iloc[:, :6].reset_index(drop=True)], axis=1)
    least = np.argsort(own["probability"].to_numpy(), kind="stable")[:15]
    least = least[own["probability"].to_numpy()[least] < 0.995]
    others = fit.membership.to_numpy()[least].copy()
    others[np.arange(len(least)), own["community"].to_numpy()[least]] = -1
    doubtful = own.iloc[least].assign(
        **{"next community": others.argmax(axis=1), "its probability": others.max(axis=1)}
    )
    template = jinja2.Template(
        files("pymc_sbm.output").joinpath("report.html").read_text("utf-8"), autoescape=True
    )
    return template.render(
        summary=summarise(fit),
        trusted=fit.converged and not fit.settings.get("partial"),
        pictures=[(caption, _image(draw)) for caption, draw in _pictures(fit)],
        colours=[to_hex(rgb) for rgb in colours(range(len(communities)))],
        communities=_table(communities.reset_index()),
        nodes=_table(nodes),
        shown=_ROWS,
        doubtful=_table(doubtful),
        diagnostics=_table(fit.diagnostics.reset_index(names="quantity")),
        selection=None if selection is None else _table(selection),
        script=_script(fit),
        settings=fit.settings,
    )
