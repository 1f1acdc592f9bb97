"""Writing the names of cities beside their points, so that they do not run together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_tsp._plots.figures import FAINT, PLAIN

_NEAR = 6  # printer's points from a city to its name; a name further off gets a line
_DISTANCES = (_NEAR, 14, 24, 36)
_TURNS = np.radians([0, *(sign * angle for angle in range(30, 180, 30) for sign in (1, -1)), 180])
_GAP = np.array([7.0, 1.0])  # between two names; side by side, "8" and "1" must not read "81"
_DOT = 3


def write_names(ax: Any, names: Sequence[str], points: np.ndarray, away: np.ndarray) -> None:
    """Write each name in the free place nearest to its point and to its direction in ``away``."""
    ax.figure.draw_without_rendering()  # which settles the axes' size and limits
    scale = 72 / ax.figure.dpi
    spots = ax.transData.transform(points) * scale
    centres, reaches = [*spots], [np.full(2, _DOT)] * len(spots)
    look = {"ha": "center", "va": "center", "fontsize": 9, "zorder": 5, **PLAIN}
    for name, point, spot, (x, y) in zip(names, points, spots, away):
        probe = ax.text(0, 0, name, **look)
        half = probe.get_window_extent().size * scale / 2
        probe.remove()
        angles = np.arctan2(y, x) + _TURNS
        directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        offsets = np.concatenate([directions * (distance + half) for distance in _DISTANCES])
        depths = np.array(reaches) + half - abs((spot + offsets)[:, None] - centres)
        best = depths.clip(0).prod(axis=2).sum(axis=1).argmin()
        line = {"arrowstyle": "-", "color": FAINT, "linewidth": 0.7, "shrinkA": 0}
        leader = line if best >= len(_TURNS) else None
        ax.annotate(
            name, point, offsets[best], textcoords="offset points", arrowprops=leader, **look
        )
        centres.append(spot + offsets[best])
        reaches.append(half + _GAP)
