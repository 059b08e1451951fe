"""Legends, which say what the colours mean."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from pymc_sbm.diagnostics.plots.style import GREY

_SIZE, _SPACING = 7.5, 0.3  # of the text in points, and between rows in units of that
_ROWS = 26  # that fit beside a plot


class Key(NamedTuple):
    """A title, and a colour for each text. The texts are already `plain`."""

    title: str
    texts: Sequence[str]
    colours: Sequence[Any]
    markers: str = ""  # one for each text; by default squares


def legend(ax: Axes, handles: Sequence[Any], texts: Sequence[str], **options: Any) -> Legend:
    """The axes' legend. Matplotlib would leave out a text that starts with an underscore."""
    made = ax.legend(handles, ["-"] * len(texts), frameon=False, **options)
    for shown, text in zip(made.get_texts(), texts):
        shown.set_text(text)
    return made


def add_keys(ax: Axes, keys: Sequence[Key], left: float = 1.01) -> None:
    """Stack them to the right of the axes, from the top."""
    columns = 1 + (sum(len(key.texts) + 2 for key in keys) > _ROWS)
    down = 0.0
    for index, key in enumerate(keys):
        if index:  # the axes keep only their last legend by themselves
            ax.add_artist(ax.get_legend()).set_clip_on(False)  # type: ignore[arg-type]
        handles = [
            Line2D([], [], linestyle="", marker=marker, mfc=colour, mec=GREY, mew=0.3, ms=7)
            for colour, marker in zip(key.colours, key.markers or "s" * len(key.texts))
        ]
        own = columns if len(handles) > 5 else 1
        legend(
            ax,
            handles,
            key.texts,
            title=key.title,
            loc="upper left",
            bbox_to_anchor=(left, 1),
            bbox_transform=ax.transAxes + ScaledTranslation(0, -down, ax.figure.dpi_scale_trans),
            ncols=own,
            alignment="left",
            fontsize=_SIZE,
            title_fontproperties={"size": _SIZE, "weight": "bold"},
            labelspacing=_SPACING,
            handlelength=1,
            handletextpad=0.4,
            columnspacing=0.8,
            borderaxespad=0.2,
        )
        down += (-(-len(handles) // own) + 1.8) * _SIZE * (1.05 + _SPACING) / 72
