"""The names of a map's sites, placed so that none hides a client."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from kmlib.checks import Floats
from kmlib.report import style

# All lengths are in points.
_FONT = 9
_LINE = 12
_REACHES = (8, 14, 22, 32, 44, 58, 74)
_CLEARANCE = 4
_DIRECTIONS = [(np.cos(angle), np.sin(angle)) for angle in np.arange(16) * np.pi / 8]
_LEADER = {"arrowstyle": "-", "color": style.INK, "lw": 0.5, "shrinkA": 1, "shrinkB": 4}


def label_sites(ax: Axes, labels: Sequence[str], sites: Floats, marks: Floats) -> None:
    """Write each label at the nearest place that is free of `marks`, or else in the margin. Call it last."""
    figure: Any = ax.figure
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the places found below must not move
    to_points = 72 / figure.dpi
    obstacles = ax.transData.transform(marks) * to_points
    frame = Bbox(ax.bbox.get_points() * to_points)
    look: dict[str, Any] = {"fontsize": _FONT, "parse_math": False, "va": "center", "arrowprops": _LEADER}
    taken: list[Bbox] = []
    crowded = []
    for label, site, place in zip(labels, sites, ax.transData.transform(sites) * to_points, strict=True):
        probe = ax.text(0, 0, label, fontsize=_FONT, parse_math=False)
        size = probe.get_window_extent().size * to_points
        probe.remove()
        if box := _free_box(place, size, obstacles, taken, frame):
            taken.append(box)
            ax.annotate(
                label, site, box.p0 + size / 2 - place, textcoords="offset points", ha="center", **look
            )
        else:
            crowded.append((place[1], label, site))

    crowded.sort(key=lambda each: each[0])
    heights = _spread([height for height, _, _ in crowded], frame.y1)
    look["arrowprops"] = _LEADER | {"relpos": (0, 0.5)}
    for height, (_, label, site) in zip(heights, crowded, strict=True):
        ax.annotate(
            label, site, (1.02, (height - frame.y0) / frame.height), textcoords="axes fraction", **look
        )


def _free_box(site: Floats, size: Floats, obstacles: Floats, taken: list[Bbox], frame: Bbox) -> Bbox | None:
    near = obstacles[(np.abs(obstacles - site) < _REACHES[-1] + size + _CLEARANCE).all(axis=1)]
    for reach, direction in product(_REACHES, _DIRECTIONS):
        centre = site + np.array(direction) * (reach + size / 2)
        box = Bbox([centre - size / 2, centre + size / 2])
        if not (frame.contains(*box.p0) and frame.contains(*box.p1)) or box.padded(1).count_overlaps(taken):
            continue
        if not (np.abs(near - centre) < size / 2 + _CLEARANCE).all(axis=1).any():
            return box
    return None


def _spread(heights: list[float], top: float) -> Floats:
    """Rising heights, moved until they are a line apart and below the top."""
    steps = _LINE * np.arange(len(heights))
    return np.minimum(np.maximum.accumulate(heights - steps), top - _LINE * len(heights)) + steps
