"""How nodes flow between communities over time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from pymc_sbm.diagnostics.plots.style import N_COLOURS, axes, colours, plain, remark
from pymc_sbm.networks.errors import InputError
from pymc_sbm.networks.timeline import time_names

_BAR = 0.1  # half its width, where times are 1 apart
_TICKS = 22
_ALONG = np.linspace(0, 1, 17)
_EASED = _ALONG**2 * (3 - 2 * _ALONG)


def _lanes(sizes: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """The communities from the top down. Each comes after the one with which it trades most."""
    traded, order = moves + moves.T, [int(sizes.sum(axis=0).argmax())]
    while rest := [own for own in range(len(traded)) if own not in order]:
        order.append(rest[int(traded[order[-1], rest].argmax())])
    return np.array(order)


def _band(left: float, right: float, start: float, end: float, height: float) -> np.ndarray:
    x, y = left + (right - left) * _ALONG, start + (end - start) * _EASED
    return np.column_stack([np.append(x, x[::-1]), np.append(y, y[::-1] + height)])


def flows(fit: Any, ax: Axes | None = None) -> Axes:
    """An alluvial plot: the communities at each time, and the nodes that pass between them.

    Parameters
    ----------
    fit : Fit
        A fit of `dynamic`. Each node is drawn in its likeliest community.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    if not getattr(fit, "timeline", None):
        raise InputError(
            f"flows needs a fit of change over time, not a {type(fit).__name__}. Make one with "
            "sbm.fit(sbm.dynamic(nets, k))."
        )
    line, z = fit._history.line, fit.labels.to_numpy()
    times, k = len(line.times), int(z.max()) + 1
    sizes, moves = np.zeros((times, k)), np.zeros((times - 1, k, k))
    np.add.at(sizes, (line.time, z), 1)
    is_next = line.time[line.after] == line.time[line.before] + 1
    before, after = line.before[is_next], line.after[is_next]
    np.add.at(moves, (line.time[before], z[before], z[after]), 1)
    order = _lanes(sizes, moves.sum(axis=0))
    sizes, moves, rgb = sizes[:, order], moves[:, order][:, :, order], colours(order)
    room = sizes + (sizes > 0) * 0.25 * sizes.sum(axis=1).max() / k
    tops = room.cumsum(axis=1) - room - room.sum(axis=1, keepdims=True) / 2
    leaves = tops[:-1, :, None] + moves.cumsum(axis=2) - moves
    enters = tops[1:, None, :] + moves.cumsum(axis=1) - moves
    ax = axes(ax, "Communities over time", (9.5, 5.5))
    used = np.argwhere(moves)
    bands = [
        _band(t + _BAR, t + 1 - _BAR, leaves[t, r, s], enters[t, r, s], moves[t, r, s])
        for t, r, s in used
    ]
    ax.add_collection(PolyCollection(bands, facecolors=rgb[used[:, 1]], alpha=0.45, linewidths=0))
    time, lane = np.nonzero(sizes)
    ax.bar(time, sizes[time, lane], 2 * _BAR, tops[time, lane], color=rgb[lane])
    ticks, names = range(0, times, -(-times // _TICKS)), time_names(line.times)
    tilt: dict[str, Any] = (
        {"rotation": 40, "ha": "right"} if max(map(len, names)) * len(ticks) > 70 else {}
    )
    ax.set_xticks(ticks, [plain(names[at]) for at in ticks], **tilt)
    ax.set(yticks=[], ylim=((tops + room).max(), tops.min()), xlim=(-0.3, times - 0.7))
    ax.spines[["left", "bottom"]].set_visible(False)
    keys = [Patch(color=tuple(colours(own)), label=str(own)) for own in order if own < N_COLOURS]
    ax.legend(
        handles=keys, title="community", loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    remark(
        ax,
        f"A bar's height is its number of nodes; the tallest has {sizes.max():,.0f}. Bands join "
        "the nodes that are present at both times.",
        "Colours repeat." if k > N_COLOURS else "",
    )
    return ax
