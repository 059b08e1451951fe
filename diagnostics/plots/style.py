"""What the plots share: one colour for each community, and users' text kept as text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import MaxNLocator

from pymc_sbm.diagnostics.fitted import Fitted
from pymc_sbm.networks.text import printable

# Okabe and Ito's colour-blind-safe hues, then darker and lighter. Beyond 21 they repeat.
_HUES = to_rgba_array(
    ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"]
)[:, :3]
_PALETTE = np.vstack([_HUES, 0.55 * _HUES, 0.55 + 0.45 * _HUES])
INK, GREY = "#333333", "#999999"


def colours(communities: Any) -> np.ndarray:
    """RGB, for community numbers."""
    return _PALETTE[np.asarray(communities) % len(_PALETTE)]


def plain(value: Any, width: int = 24) -> str:
    """Matplotlib would read dollar signs as mathematics."""
    text = printable(value)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def axes(ax: Axes | None, title: str, size: tuple[float, float] = (5.5, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.set_title(title)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def block_order(fit: Fitted) -> np.ndarray:
    """Node positions by community, and within one from the surest to the least sure."""
    return np.lexsort(
        (-fit.network.degrees, -fit.certainty.round(1).to_numpy(), fit.labels.to_numpy())
    )
