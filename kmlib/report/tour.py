"""The tour notebook's instance and pictures: points in the plane, and what each algorithm sees in them."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Wedge
from numpy.typing import ArrayLike

import kmlib
from kmlib.algorithms import jms, li_svensson
from kmlib.algorithms.bipoint import Bipoint, Trial, round_bipoint, search_opening_cost
from kmlib.algorithms.charikar_1999 import Steps
from kmlib.algorithms.charikar_1999 import rounding_steps as rounding_steps
from kmlib.algorithms.charikar_li import Phases
from kmlib.checks import Bools, Floats, InputError, Ints, check_real, check_whole
from kmlib.instance import Instance
from kmlib.report import style

ALGORITHMS = (
    *("brute_force", "forward_greedy", "reverse_greedy", "pam", "two_swap", "jain_vazirani"),
    *("charikar", "multi_sample", "solve", "jms", "li_svensson", "charikar_1999"),
)
SIDE = 100  # of the square that the points lie in
_DISC = 2.8  # the radius of a facility's disc
_BUNDLE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933")
_LAYOUTS = 500  # tried in search of a fractional LP

Node = tuple[tuple[int, ...], tuple[int, ...]]  # of branch and bound: the facilities opened, and those closed


def facilities_rule(value: Any, name: str) -> int:
    """A parameter goes to every notebook that has it, and a list of sizes is for those on the study's grid."""
    return 20 if value is None or isinstance(value, list) else check_whole(value, name, 2, 24)


def epsilon_rule(value: Any, name: str) -> float:
    if not 0.01 <= (epsilon := check_real(value, name)) <= 0.9:
        raise InputError(f"{name} must be from 0.01 to 0.9, not {value!r}")
    return epsilon


def random_instance(n_clients: int, n_facilities: int, layout: int) -> Instance:
    """Clients anywhere in the square. Facilities in different cells of a 5 x 5 grid, so that none overlap."""
    rng = np.random.default_rng(layout)
    cells = np.column_stack(np.divmod(rng.permutation(25)[:n_facilities], 5))
    facilities = (cells + rng.uniform(0.2, 0.8, cells.shape)) * SIDE / 5
    return Instance.from_points(rng.uniform(0, SIDE, (n_clients, 2)), facilities)


def fractional_instance(n_clients: int, n_facilities: int, k: int, layout: int) -> Instance:
    """The first layout from this one on whose LP is fractional, or this one if there is none nearby."""
    if k > n_facilities:
        raise InputError(f"k must be at most n_facilities, which is {n_facilities}, not {k}")
    for other in range(layout, layout + _LAYOUTS):
        if not kmlib.relax(instance := random_instance(n_clients, n_facilities, other), k).integral:
            return instance
    return random_instance(n_clients, n_facilities, layout)


def blends(instance: Instance, few: set[int], many: set[int], k: int, times: int, seed: int) -> list[Ints]:
    """The last step of `kmlib.jain_vazirani` on its own, run many times."""
    ends = [Trial(0.0, np.array(sorted(opened)), instance.cost(list(opened))) for opened in (few, many)]
    rng = np.random.default_rng(seed)
    return [round_bipoint(instance, Bipoint(ends[0], ends[1], k), rng) for _ in range(times)]


def stars_around(instance: Instance, k: int, seed: int) -> tuple[li_svensson.Stars, Ints]:
    """Li-Svensson's stars and pseudo-solution, from JMS solutions with about three fewer and three more than k."""
    few, many = (
        search_opening_cost(instance, size, jms.locate, jms.DUAL_SCALES)
        for size in (max(1, k - 3), min(instance.n_facilities, k + 3))
    )
    mixture = Bipoint(few.few, many.many, k)
    pseudo = li_svensson.pseudo_solution(instance, mixture, np.random.default_rng(seed))
    return li_svensson.make_stars(instance, mixture), pseudo


def maps(count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    """Empty square panels, up to `columns` in a row."""
    columns = min(count, columns)
    rows, side = -(-count // columns), min(style.WIDTH / columns, 3.4)
    figure, grid = plt.subplots(rows, columns, figsize=(side * columns, (side + 0.35) * rows), squeeze=False)
    for ax in grid.flat:
        ax.set(xlim=(-5, SIDE + 5), ylim=(-5, SIDE + 5), xticks=[], yticks=[], aspect="equal")
        ax.spines[:].set(visible=True, color=style.PALE)
    for ax in grid.flat[count:]:
        ax.remove()
    return figure, list(grid.flat[:count])


def draw_points(instance: Instance, ax: Axes, title: str) -> None:
    """Clients as grey dots, and facilities as hollow squares."""
    clients, facilities = _points(instance)
    _mark(ax, clients, s=7, color=style.GREY, lw=0, zorder=2)
    _mark(ax, facilities, s=18, marker="s", fc="white", ec=style.INK, lw=0.6, zorder=3)
    ax.set_title(title, fontsize=9.5)


def draw_solution(
    instance: Instance, opened: ArrayLike, ax: Axes, title: str, colour: str, ringed: ArrayLike = ()
) -> None:
    """Open facilities filled in, each joined to its clients. `ringed` marks others to compare with."""
    clients, facilities = _points(instance)
    opened = np.unique(opened)
    draw_points(instance, ax, title)
    _join(ax, clients, facilities[instance.assign(opened)[0]], colour, alpha=0.6)
    _mark(ax, facilities[opened], s=40, marker="s", color=colour, zorder=4)
    _mark(ax, facilities[np.array(ringed, dtype=int)], s=190, fc="none", ec=style.INK, lw=0.8, zorder=4)


def draw_fractional(instance: Instance, y: Floats, ax: Axes, title: str, colour: str = style.INK) -> None:
    """Each facility as a disc, filled as far as it is open."""
    draw_points(instance, ax, title)
    opened = np.flatnonzero(y > 1e-6)
    _discs(ax, _points(instance)[1], opened, y[opened], [colour] * len(opened))


def draw_budgets(instance: Instance, budgets: Floats, ax: Axes, colour: str) -> None:
    """A faint disc around each client, reaching the facilities that it makes offers to."""
    for point, budget in zip(_points(instance)[0], budgets, strict=True):
        ax.add_patch(Circle(tuple(point), budget, fc=(colour, 0.05), ec=(colour, 0.6), lw=0.7, zorder=0))


def draw_offers(instance: Instance, paid: list[int], budgets: Floats, ax: Axes, colour: str) -> None:
    """The facilities that are paid for as full discs, each joined to the clients that offer it something."""
    clients, facilities = _points(instance)
    payers, places = np.nonzero(budgets[:, None] > instance.distances[:, paid])
    _join(ax, clients[payers], facilities[paid][places], colour)
    _discs(ax, facilities, np.array(paid), np.ones(len(paid)), [colour] * len(paid))


def draw_phases(phases: Phases, copies: Bools, opened: Ints) -> Figure:
    """Charikar-Li's four phases. `copies` and `opened` are one draw, before and after filling up."""
    instance = phases.instance
    clients, facilities = _points(instance)
    kept = clients[phases.kept]
    colours = [colour for colour, _ in zip(cycle(_BUNDLE_COLOURS), kept)]
    copy_colours = [colours[b] if b >= 0 else style.GREY for b in phases.copy_bundle]
    figure, (filtering, bundling, matching, sampling) = maps(4, columns=2)

    draw_points(instance, filtering, f"1. Filter: keep {len(kept)} of {len(clients)} clients")
    to_kept = np.array([instance.distances_from_client(j) for j in phases.kept])
    remover = np.where(phases.d_av[phases.kept, None] <= phases.d_av, to_kept, np.inf).argmin(axis=0)
    _join(filtering, clients, kept[remover], [colours[b] for b in remover], alpha=0.45)

    draw_points(instance, bundling, f"2. Bundle: claim copies within {phases.r_max:g} R")
    for point, radius, colour in zip(kept, phases.r_max * phases.radius, colours, strict=True):
        bundling.add_patch(Circle(tuple(point), min(radius, 2 * SIDE), fc="none", ec=colour, ls=":", lw=1))

    draw_points(instance, matching, "3. Match: closest pairs first")
    _join(matching, kept[phases.matching[:, 0]], kept[phases.matching[:, 1]], style.INK, width=2)

    bundled = phases.copy_bundle >= 0
    owners = phases.copy_bundle[bundled]
    for ax in (bundling, matching):
        _join(ax, facilities[phases.copy_facility[bundled]], kept[owners], [colours[b] for b in owners])
        _discs(ax, facilities, phases.copy_facility, phases.copy_y, copy_colours)
    for ax in (filtering, bundling, matching):
        _mark(ax, kept, s=150, marker="*", c=colours, ec=style.INK, lw=0.6, zorder=7)

    draw_solution(instance, opened, sampling, "4. Sample: one draw", style.GREY)
    drawn = [colour for colour, is_drawn in zip(copy_colours, copies, strict=True) if is_drawn]
    _mark(sampling, facilities[phases.copy_facility[copies]], s=60, marker="s", c=drawn, zorder=5)
    return figure


def draw_gathered(instance: Instance, steps: Steps, ax: Axes, title: str) -> None:
    """The 1999 rounding: demand moved to the kept clients, which are open by a half or in full."""
    clients, colour = _points(instance)[0], style.colour("charikar_1999")
    kept = clients[steps.kept]
    draw_points(instance, ax, title)
    _join(ax, clients, kept[steps.home], colour, alpha=0.35)
    _discs(ax, kept, np.arange(len(kept)), steps.half_integral, [colour] * len(kept))


def draw_stars(instance: Instance, stars: dict[int, Ints], ax: Axes, title: str) -> None:
    """Li-Svensson's stars: a ring at each centre, joined to its leaves."""
    facilities, colour = _points(instance)[1], style.colour("li_svensson")
    draw_points(instance, ax, title)
    for centre, leaves in stars.items():
        _join(ax, facilities[leaves], facilities[[centre] * len(leaves)], colour, width=2)
        _mark(ax, facilities[leaves], s=40, marker="s", color=colour, zorder=4)
    _mark(ax, facilities[list(stars)], s=210, marker="D", fc="none", ec=colour, lw=1.2, zorder=4)


def draw_tree(bounds: Mapping[Node, float], ends: list[Node], optimum: float) -> Figure:
    """Branch and bound from the top down. `bounds` are in the order searched: a node, then all below it."""
    nodes = list(bounds)
    depth = {node: len(node[0]) + len(node[1]) for node in nodes}
    parent = {
        node: next((above for above in nodes[:place][::-1] if depth[above] < depth[node]), None)
        for place, node in enumerate(nodes)
    }
    across: dict[Node, float] = {node: place for place, node in enumerate(ends)}
    for node in nodes[::-1]:
        if node not in across:
            across[node] = float(np.mean([across[below] for below in nodes if parent[below] == node]))

    levels = max(depth.values())
    figure, ax = plt.subplots(figsize=(min(style.WIDTH, 1.5 * len(ends)), 0.6 + 0.9 * levels))
    for node in nodes:
        shade = "#CDE6F5" if node in ends and np.isclose(bounds[node], optimum, rtol=1e-9) else "white"
        box = {"boxstyle": "round,pad=0.4", "fc": shade, "ec": style.GREY}
        ax.text(across[node], depth[node], f"{bounds[node]:,.2f}", ha="center", va="center", bbox=box)
        if (above := parent[node]) is not None:
            ax.plot([across[above], across[node]], [depth[above], depth[node]], color=style.GREY, lw=1)
            step = f"open {node[0][-1]}" if node[0] != above[0] else f"close {node[1][-1]}"
            middle = (across[above] + across[node]) / 2, depth[node] - 0.5
            ax.text(
                *middle, step, ha="center", va="center", fontsize=8.5, bbox={"fc": "white", "lw": 0, "pad": 1}
            )
    ax.set(xlim=(-0.5, len(ends) - 0.5), ylim=(levels + 0.3, -0.3))
    ax.set_axis_off()
    return figure


def _points(instance: Instance) -> tuple[Floats, Floats]:
    if instance.client_points is None or instance.facility_points is None:
        raise ValueError("only an instance made from points can be drawn")
    return instance.client_points, instance.facility_points


def _mark(ax: Axes, points: Floats, **looks: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **looks)


def _join(
    ax: Axes, starts: Floats, ends: Floats, colour: str | list[str], width: float = 0.9, alpha: float = 1
) -> None:
    segments = list(np.stack([starts, ends], axis=1))
    if segments:
        ax.add_collection(
            LineCollection(segments, colors=colour, linewidths=width, alpha=alpha, zorder=1), autolim=False
        )


def _discs(ax: Axes, points: Floats, owners: Ints, shares: Floats, colours: list[str]) -> None:
    """A disc at each owner's point, with one slice for each of its shares."""
    for owner in np.unique(owners):
        centre, angle = tuple(points[owner]), 90.0
        ax.add_patch(Circle(centre, _DISC, fc="white", lw=0, zorder=4))
        for place in np.flatnonzero(owners == owner):
            sweep = 360 * shares[place]
            ax.add_patch(Wedge(centre, _DISC, angle, angle + sweep, fc=colours[place], lw=0, zorder=5))
            angle += sweep
        ax.add_patch(Circle(centre, _DISC, fc="none", ec=style.INK, lw=0.6, zorder=6))
