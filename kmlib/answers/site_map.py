"""A picture of a solution: a map where there are coordinates, and otherwise the distances site by site."""

import io
import math
import warnings
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, PercentFormatter
from scipy.spatial import KDTree

from kmlib.answers import summary
from kmlib.answers.files import in_degrees, longitude_first
from kmlib.answers.map_labels import label_sites
from kmlib.checks import Floats, Ints
from kmlib.instance import Instance
from kmlib.report import style
from kmlib.solution import Solution

_COLOURS = to_rgba_array(
    ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999933"]
)
_UNSERVED = "#B2001D"
_ROAD = "#B4B9C0"
_ROADS_PER_LINE = 20_000  # the renderer refuses too long a path
_MOST_LABELS = 30
_MOST_MARKS = 5000  # more points than this are drawn as a cloud: pixels, without sizes or spokes
_MANY_SITES = 500  # these get a larger sheet
_NEIGHBOURS = 24  # the sites that one site's colour should differ from


def solution_figure(instance: Instance, solution: Solution, baseline: Solution | None = None) -> Figure:
    """Built without pyplot, so that it needs no display. A map rings the sites of the baseline."""
    mapped = instance.client_points is not None and instance.facility_points is not None
    k = len(solution.facilities)
    size = np.array([style.WIDTH, 6.4 if mapped else 1.8 + 0.3 * min(k, _MOST_LABELS)])
    figure = Figure(figsize=tuple(size * (1.5 if mapped and k > _MANY_SITES else 1)), layout="constrained")
    ax = figure.subplots()
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_title(_title(instance, solution), loc="left", parse_math=False)
    with warnings.catch_warnings():
        allow_missing_glyphs()
        if mapped:
            _draw_map(ax, instance, solution, baseline)
        else:
            _draw_distances(ax, instance, solution)
    return figure


def as_image(instance: Instance, solution: Solution, format: str, baseline: Solution | None = None) -> bytes:
    return saved(solution_figure(instance, solution, baseline), format)


def saved(figure: Figure, format: str) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        allow_missing_glyphs()
        figure.savefig(image, format=format, dpi=150, bbox_inches="tight")
    return image.getvalue()


def allow_missing_glyphs() -> None:
    """A name in a script that the font lacks is drawn as boxes, which needs no warning for each letter."""
    warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")


def _title(instance: Instance, solution: Solution) -> str:
    """The proof or the gap stands beside the figure that it is about."""
    proof = "" if solution.gap is None else f", gap {summary.percent(solution.gap)}"
    mean = summary.short(summary.mean_distance(instance, solution)) + summary.unit(instance)
    title = f"{len(solution.facilities):,} of {instance.n_facilities:,} sites: mean distance {mean}"
    if costs := solution.details.get("group_costs"):
        title += f"\nThe worst-off group, {_plain(str(max(costs, key=costs.get)))}, pays {summary.short(solution.cost)}"
    elif others := summary.other_costs(solution):
        unserved = summary.clients(int((solution.assignment < 0).sum()))
        uses = {"opening_cost": "opening", "penalty_cost": f"{unserved} unserved"}
        parts = [f"{summary.short(value)} for {uses[part]}" for part, value in others.items()]
        title += f"\nCost {summary.short(solution.cost)}, of which {' and '.join(parts)}"
    return title + (", proven optimal" if solution.optimal else proof)


def _draw_map(ax: Axes, instance: Instance, solution: Solution, baseline: Solution | None) -> None:
    clients, sites, road_ends = _flatten(ax, instance)
    chosen = sites[solution.facilities]
    served = solution.assignment >= 0
    place = summary.served_by(solution)[served]
    colour = _distinct_neighbours(chosen)[place]
    if len(clients) <= _MOST_MARKS and not len(road_ends):  # spokes would hide the roads
        _draw_spokes(ax, clients[served], chosen[place], _COLOURS[colour], in_degrees(instance))
    sized = _draw_clients(ax, instance.weights[served], clients[served], colour)
    keys = [_key("o", "client, sized by weight" if sized else "client, coloured by site", style.GREY)]
    if len(road_ends):
        keys.append(_draw_roads(ax, road_ends.reshape(-1, 2, 2), in_degrees(instance)))
    if not served.all():
        keys.append(_draw_unserved(ax, clients[~served]))
    if len(chosen) < len(sites) <= _MOST_MARKS and not np.array_equal(clients, sites):
        closed = np.delete(sites, solution.facilities, axis=0)
        size = np.clip(6000 / len(sites), 3, 26)
        ax.scatter(
            closed[:, 0],
            closed[:, 1],
            s=size,
            marker="s",
            fc="white",
            ec=style.INK,
            lw=min(0.7, size / 10),
            zorder=2.5,
        )
        keys.append(_key("s", "site not chosen", "white"))
    keys.append(_draw_chosen(ax, instance, solution, chosen))
    if baseline is not None:
        keys.append(_draw_baseline(ax, sites[baseline.facilities]))
    ax.figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 3), frameon=False)
    if len(chosen) <= _MOST_LABELS:
        marks = np.vstack([clients, sites if len(sites) <= _MOST_MARKS else chosen])
        label_sites(ax, _labels(instance, solution), chosen, marks)


def _draw_roads(ax: Axes, roads: Floats, on_earth: bool) -> Line2D:
    """Under all else, and without widening the view. Lines with gaps are far quicker than a collection."""
    if on_earth:  # none may run round the back of the globe
        roads = roads[np.abs(roads[:, 0, 0] - roads[:, 1, 0]) < 180]
    width = np.clip(60 / math.sqrt(len(roads) + 1), 0.25, 1.2)
    for first in range(0, len(roads), _ROADS_PER_LINE):
        part = roads[first : first + _ROADS_PER_LINE]
        x, y = np.concatenate([part, np.full((len(part), 1, 2), np.nan)], axis=1).reshape(-1, 2).T
        ax.add_artist(Line2D(x, y, color=_ROAD, lw=width, zorder=0.5, rasterized=len(roads) > _MOST_MARKS))
    return Line2D([], [], color=_ROAD, label="road")


def _draw_unserved(ax: Axes, points: Floats) -> Line2D:
    size = np.clip(60 / math.sqrt(len(points)), 1.5, 7)
    look: dict[str, Any] = {
        "ms": size,
        "mew": size / 4,
        "zorder": 2.7,
        "rasterized": len(points) > _MOST_MARKS,
    }
    ax.plot(*points.T, "x", color=_UNSERVED, **look)
    return Line2D([], [], ls="", marker="x", mew=1.6, color=_UNSERVED, label="client unserved")


def _draw_baseline(ax: Axes, sites: Floats) -> Line2D:
    size = np.clip(90 / math.sqrt(len(sites)), 4, 15)
    look: dict[str, Any] = {"ls": "", "marker": "o", "mfc": "none", "mec": style.INK, "mew": 1.1}
    ax.plot(*sites.T, ms=size, zorder=2.8, **look)
    return Line2D([], [], ms=11, label="open today (baseline)", **look)


def _draw_clients(ax: Axes, weights: Floats, points: Floats, colour: Ints) -> bool:
    """Says whether the marks' sizes show the weights."""
    n = len(points)
    if n == 0:
        return False
    mean = weights.mean()
    if n <= _MOST_MARKS:
        areas = np.clip(weights / mean, 0.15, 12) if mean > 0 else 1
        ax.scatter(
            points[:, 0],
            points[:, 1],
            s=np.maximum(np.clip(6000 / n, 3, 22) * areas, 1.5),
            c=_COLOURS[colour],
            lw=0,
            alpha=0.85,
            zorder=2,
        )
        return bool(np.ptp(weights) > 0)
    # Equal marks are stamped, which is many times faster than `scatter`. Where they pile up, they darken.
    look: dict[str, Any] = {"ms": np.clip(300 / math.sqrt(n), 1, 2.5), "alpha": np.clip(3e5 / n, 0.3, 0.7)}
    for index, own in enumerate(_COLOURS):
        ax.plot(*points[colour == index].T, "o", mew=0, color=own, rasterized=True, **look)
    return False


def _draw_spokes(ax: Axes, clients: Floats, sites: Floats, colours: Floats, on_earth: bool) -> None:
    """A line from each client to its site. On Earth it goes the short way, off one edge and in at the other."""
    turns = np.round((sites - clients) / 360) * [360 * on_earth, 0]
    wraps = turns.any(axis=1)
    spokes = [*np.stack([clients, sites - turns], axis=1), *np.stack([clients + turns, sites], axis=1)[wraps]]
    lines = LineCollection(spokes, colors=[*colours, *colours[wraps]], lw=0.5, alpha=0.3, zorder=1)
    ax.add_collection(lines, autolim=False)


def _draw_chosen(ax: Axes, instance: Instance, solution: Solution, chosen: Floats) -> Line2D:
    """Returns their entry in the legend. Loads stand in the labels, or with too many for labels, in the fill."""
    size = (
        np.clip(6000 / len(chosen), 5, 70)
        if len(chosen) <= _MOST_LABELS
        else np.clip(2000 / len(chosen), 5, 36)
    )
    look: dict[str, Any] = {"marker": "s", "zorder": 3, "rasterized": len(chosen) > _MOST_MARKS}
    if not summary.load_matters(instance) or len(chosen) <= _MOST_LABELS:
        ax.scatter(
            chosen[:, 0],
            chosen[:, 1],
            s=size * min(1, _MOST_MARKS / len(chosen)),
            c=style.INK,
            ec="white",
            lw=min(0.8, size / 20),
            **look,
        )
        limited = " and capacity" * (instance.capacities is not None)
        return _key("s", "chosen site" + f" (its load{limited})" * summary.load_matters(instance), style.INK)
    load = summary.loads(instance, solution)
    scale: dict[str, Any] = {"label": "load"}
    if instance.capacities is not None:
        room = instance.capacities[solution.facilities]
        load, look["vmax"] = load / np.where(room > 0, room, 1), 1
        scale = {"label": "load, as a share of capacity", "format": PercentFormatter(1)}
    marks = ax.scatter(
        chosen[:, 0],
        chosen[:, 1],
        s=max(size, 14),
        c=load,
        cmap="Greys",
        vmin=0,
        ec=style.INK,
        lw=0.5,
        **look,
    )
    ax.figure.colorbar(marks, ax=ax, shrink=0.6, **scale)
    return _key("s", "chosen site, shaded by load", style.GREY)


def _flatten(ax: Axes, instance: Instance) -> tuple[Floats, Floats, Floats]:
    """The clients, the sites and the ends of the roads in two dimensions. Labels and scales the axes to match."""
    both = [np.asarray(instance.client_points), np.asarray(instance.facility_points)]
    road_ends = np.zeros((0, 2)) if instance.roads is None else np.reshape(instance.roads, (-1, 2))
    labels, aspect = ("first coordinate", "second coordinate"), 1.0
    if in_degrees(instance):
        both = [longitude_first(instance, points) for points in both]
        west = _western_edge(np.concatenate([points[:, 0] for points in both]))
        if len(road_ends):
            road_ends = longitude_first(instance, road_ends)
        for points in (*both, road_ends):
            points[points[:, 0] < west, 0] += 360
        ax.xaxis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{x - 360 * (x > 180) + 360 * (x < -180):.9g}".replace("-", "−"))
        )
        ax.ticklabel_format(axis="y", useOffset=False)
        labels = ("longitude (degrees)", "latitude (degrees)")
        middle = (both[0][:, 1].min() + both[0][:, 1].max()) / 2
        aspect = 1 / max(math.cos(math.radians(middle)), 0.1)
    elif both[0].shape[1] == 1:
        both = [np.column_stack([points, np.zeros(len(points))]) for points in both]
        labels = ("coordinate", "")
        ax.set_yticks([])
    elif both[0].shape[1] > 2:
        sample = np.vstack([points[:: 1 + len(points) // _MOST_MARKS] for points in both])
        centre = sample.mean(axis=0)
        plane = np.linalg.svd(sample - centre, full_matrices=False)[2][:2].T
        both = [points @ plane - centre @ plane for points in both]
        labels = ("first principal component", "second principal component")
    ax.set(xlabel=labels[0], ylabel=labels[1])
    across, up = np.ptp(np.vstack(both), axis=0)
    broad = in_degrees(instance) and across > 90 and up > across / 6
    if broad:  # to fill the sheet, the limits would run past the poles
        sheet: Any = ax.figure
        sheet.set_figheight(
            min(sheet.get_figheight(), 1.3 + 0.9 * sheet.get_figwidth() * aspect * up / across)
        )
    ax.set_aspect(aspect, adjustable="box" if broad else "datalim")
    return both[0], both[1], road_ends


def _western_edge(longitudes: Floats) -> float:
    """Where to cut the globe open: at the date line, unless another gap between the points is much wider."""
    filled = np.flatnonzero(np.bincount((longitudes + 180).astype(np.int64))) - 180
    gaps = np.diff(filled, prepend=filled[-1] - 360)
    return float(filled[gaps.argmax()]) if gaps.max() > gaps[0] + 45 else -180.0


def _distinct_neighbours(sites: Floats) -> Ints:
    """A colour for each site: the one whose nearest use so far is farthest away."""
    neighbours = KDTree(sites).query(sites, range(1, min(_NEIGHBOURS, len(sites)) + 1))[1]
    colours, n = [-1] * len(sites), len(_COLOURS)
    for at, near in enumerate(neighbours.tolist()):
        used = list(dict.fromkeys(colours[other] for other in near if colours[other] >= 0))
        unused = [colour % n for colour in range(at, at + n) if colour % n not in used]
        colours[at] = unused[0] if unused else used[-1]
    return np.array(colours)


def _draw_distances(ax: Axes, instance: Instance, solution: Solution) -> None:
    k = len(solution.facilities)
    served = solution.assignment >= 0
    row = summary.served_by(solution)[served]
    spread = (np.arange(len(row)) * 0.618 % 1 - 0.5) * 0.5  # so that equal distances do not hide each other
    points = np.column_stack([summary.travelled(instance, solution)[served], row + spread])
    _draw_clients(ax, instance.weights[served], points, row % len(_COLOURS))
    if k <= _MOST_LABELS:
        ax.set_yticks(range(k), _labels(instance, solution), parse_math=False)
    loaded = k <= _MOST_LABELS and summary.load_matters(instance)
    ax.set(ylim=(k - 0.5, -0.5), ylabel="chosen site" + " (its load)" * loaded)
    ax.set_xlabel("distance from each client to its site (the file has no coordinates for a map)")


def _labels(instance: Instance, solution: Solution) -> list[str]:
    """Short, printable and distinct names of the chosen sites, with their loads where those matter."""
    short = [_plain(name) for name in summary.names_of(instance, solution.facilities)]
    times, labels = Counter(short), []
    for name, site, load in zip(short, solution.facilities, summary.loads(instance, solution), strict=True):
        label = name if times[name] == 1 else f"{name} (index {site})"
        if instance.capacities is not None:
            label += f" ({summary.short(load)} of {summary.short(instance.capacities[site])})"
        elif summary.load_matters(instance):
            label += f" ({summary.short(load)})"
        labels.append(label)
    return labels


def _plain(name: str) -> str:
    name = "".join(c if c.isprintable() else " " for c in name)
    return name if len(name) <= 28 else f"{name[:27]}…"


def _key(marker: str, label: str, fill: str) -> Line2D:
    edge = fill if marker == "o" else style.INK
    return Line2D([], [], ls="", marker=marker, mfc=fill, mec=edge, label=label)
