"""Labels that do not cover each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pymc_sbm.diagnostics.plots.style import INK
from pymc_sbm.networks.errors import warn

_GAPS = np.array([1.0, 7, 14, 23, 34, 48])  # points between a mark and its label
_DIRECTIONS = np.exp(2j * np.pi * np.array([0, 8, 4, 12, 2, 6, 10, 14, *range(1, 16, 2)]) / 16)
_PAD = 1.0
_COVERING = 12  # a hidden node costs as much as so many points of distance


class Labels(Artist):
    """Moves each text to free space near its point, the first text first.

    That happens on drawing, because only then is the size of the axes known. A text for which
    there is no room is hidden.
    """

    zorder = 2.5  # above the nodes, and before the texts are drawn

    def __init__(
        self,
        ax: Axes,
        texts: Sequence[str],
        points: np.ndarray,
        *,
        nodes: np.ndarray | None = None,
        radius: float = 0,
        discs: np.ndarray | None = None,
        asked_for: bool = False,
    ) -> None:
        """Texts keep off the `nodes`, of this `radius` in points. With `discs`, the radii in data
        units round the points, a text lies on its disc if it fits. Hiding one that was
        `asked_for` gives a warning."""
        super().__init__()
        self._ax, self._points, self._nodes, self._radius = ax, points, nodes, radius
        self._discs, self._warn = discs, asked_for
        self._texts = [
            ax.annotate(
                text,
                tuple(point),
                (0, 0),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=8 if len(texts) <= 30 else 6.5,
                bbox={"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0, "alpha": 0.75},
                in_layout=False,
            )
            for text, point in zip(texts, points)
        ]
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        """Place the texts, and draw a line to each one that had to move away."""
        unit = renderer.points_to_pixels(1.0)
        points = self._ax.transData.transform(self._points) / unit
        nodes = self._points if self._nodes is None else self._nodes
        nodes = self._ax.transData.transform(nodes) / unit
        frame = self._ax.bbox.get_points() / unit
        taken, lines, hidden = np.empty((0, 4)), [], 0
        radii = np.full(len(points), self._radius)
        if self._discs is not None:
            radii = self._discs * self._ax.bbox.width / unit / abs(self._ax.viewLim.width)
        for text, point, radius in zip(self._texts, points, radii):
            text.set_visible(bool(((frame[0] <= point) & (point <= frame[1])).all()))
            if not text.get_visible():  # the user has zoomed in elsewhere
                continue
            half = text.get_window_extent(renderer).size / unit / 2 + _PAD
            offsets, gaps = self._candidates(half, radius)
            centres = point + offsets
            near = nodes[(np.abs(nodes - point) < _GAPS[-1] + 2 * (half + self._radius)).all(1)]
            covered = (np.abs(centres[:, None] - near) < half + 0.6 * self._radius).all(2).sum(1)
            covered[gaps == 0] = 0
            free = ((frame[0] <= centres - half) & (centres + half <= frame[1])).all(1)
            free &= ~(np.abs(centres[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(2).any(1)
            if not free.any():
                text.set_visible(False)
                hidden += 1
                continue
            best = np.where(free, gaps + _COVERING * np.minimum(covered, 3), np.inf).argmin()
            text.set_position(tuple(offsets[best]))
            taken = np.vstack([taken, [*centres[best], *half]])
            if gaps[best] > _GAPS[0]:
                lines.append([point, np.clip(point, centres[best] - half, centres[best] + half)])
        LineCollection([unit * np.array(line) for line in lines], color=INK, lw=0.4).draw(renderer)
        if hidden and self._warn:
            self._warn = False
            warn(
                f"There is no room for {hidden:,} of the {len(points):,} labels, so they are left "
                "out. Make the figure larger, or give labels= fewer nodes."
            )

    def _candidates(self, half: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Offsets for the centre of a box of this half size, and how far off each leaves it."""
        directions = np.column_stack([_DIRECTIONS.real, _DIRECTIONS.imag])
        to_edge = half * directions / np.abs(directions).max(axis=1, keepdims=True)
        offsets = (to_edge + (radius + _GAPS)[:, None, None] * directions).reshape(-1, 2)
        gaps = np.repeat(_GAPS, len(directions))
        if self._discs is not None and radius > half.max():
            return np.vstack([(0, 0), offsets]), np.append(0, gaps)
        few = self._nodes is not None and len(self._nodes) > 4 * len(self._points)
        # Among many unnamed nodes, only a line shows which one is meant.
        return offsets[few * len(directions) :], gaps[few * len(directions) :]
