"""What the plots share: one colour for each community, and users' text kept as text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.text import printable

# Okabe and Ito's seven colour-blind-safe hues, then 14 that differ from those and from each other.
_HEX = """#0072B2 #E69F00 #009E73 #CC79A7 #56B4E9 #D55E00 #F0E442 #6A3D9A #8C510A #A6D854 #A50F45
#14305A #FDBFB0 #1B5E20 #C3B1F0 #7FE5D2 #8A8A00 #F032C8 #E3CF9B #4F7C82 #FF5A6E"""
_PALETTE = to_rgba_array(_HEX.split())[:, :3]
N_COLOURS = len(_PALETTE)
INK, GREY, PALE = "#333333", "#999999", "#CCCCCC"
HEAVY_ONLY = "Only links of more than the mean weight are drawn."


def colours(communities: Any) -> np.ndarray:
    """RGB, for community numbers. They repeat after `N_COLOURS`."""
    return _PALETTE[np.asarray(communities) % N_COLOURS]


def ink_on(rgb: np.ndarray) -> str:
    """The colour of text that can be read on this one."""
    return "white" if rgb @ [0.3, 0.6, 0.1] < 0.55 else "black"


def plain(value: Any, width: int = 24) -> str:
    """Matplotlib would read dollar signs as mathematics."""
    text = printable(value)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def axes(ax: Axes | None, title: str, size: tuple[float, float] = (5.5, 4)) -> Axes:
    """The user's axes, or those of a new figure, with a title."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="compressed")[1]
    elif not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one Matplotlib Axes, not a {type(ax).__name__}. Give other options by "
            "name, such as pos=."
        )
    ax.set_title(title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def remark(ax: Axes, *sentences: str) -> None:
    """How to read the picture, under it. It is the x label, so that a user can easily remove it."""
    ax.set_xlabel("\n".join(filter(None, sentences)), fontsize=8, color=INK)


def require_fit(fit: Any) -> None:
    """Refuse a network, a model or a bare trace."""
    if getattr(fit, "timeline", None):
        raise InputError("This plot is of one network. For change over time, use sbm.plots.flows.")
    if not hasattr(fit, "label_draws"):
        raise InputError(
            f"This plot needs a Fit, not a {type(fit).__name__}. Make one with "
            "sbm.find_communities, sbm.fit or sbm.Fit(idata, model)."
        )


def whole_ticks(axis: Any) -> None:
    """Ticks at whole numbers only."""
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def block_order(fit: Fitted) -> np.ndarray:
    """Node positions by community, and within one from the surest to the least sure."""
    return np.lexsort(
        (-fit.network.degrees, -fit.certainty.round(1).to_numpy(), fit.labels.to_numpy())
    )
