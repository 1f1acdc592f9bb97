"""Axes to draw on, and files to save them in."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pl_tsp._support import extras, files

ACCENT, SECOND, THIRD, FOURTH = "#0072b2", "#d55e00", "#009e73", "#cc79a7"  # colour-blind safe
FAINT = "#b8b8b8"
# A user's text is no formula, whatever its dollar signs and whatever the user's settings.
PLAIN = {"parse_math": False, "usetex": False}
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "eps", "webp")
_LOOK: dict[str, Any] = {"figsize": (7, 5), "layout": "constrained"}


def axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    return extras.imported("matplotlib.pyplot", "plotting", "plot").subplots(**_LOOK)[1]


def picture_format(path: str) -> str:
    extras.imported("matplotlib", "plotting", "plot")
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise ValueError(f"{path}: a picture's name must end in .{', .'.join(_FORMATS)}")
    return suffix


def save(path: str, draw: Callable[[Any], Any]) -> None:
    """Draw a picture into a file, without pyplot, which would look for a display."""
    suffix, content = picture_format(path), io.BytesIO()
    from matplotlib.figure import Figure

    figure = Figure(**_LOOK)
    draw(figure.subplots())
    with warnings.catch_warnings(record=True) as caught:
        figure.savefig(content, format=suffix, dpi=150)
    for warning in caught[:1]:  # a font that lacks a script gives one for each character
        warnings.warn(warning.message, stacklevel=2)
    files.write_atomically(path, content.getvalue())
