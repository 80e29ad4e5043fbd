"""The order of the solver's work."""

import numpy as np

from kmlib.checks import Ints
from kmlib.solver.median.coarse import merged, take_over
from kmlib.solver.median.dive import dive
from kmlib.solver.median.kicks import kick_and_descend
from kmlib.solver.median.patches import Patches
from kmlib.solver.median.record import Record
from kmlib.solver.median.root import Root
from kmlib.solver.median.scouting import polish
from kmlib.solver.median.start import first_solution
from kmlib.solver.median.tabu import tabu_search
from kmlib.solver.median.tree import Tree


def begin(root: Root, start: Ints | None = None) -> None:
    """Put a solution in the record, whatever the time, by way of merged clients where that pays."""
    record, tuning = root.record, root.tuning
    if root.problem.fewest < root.problem.most or start is not None:
        first_solution(record, root.rng, start)
    if (cells := merged(record)) is None:
        if record.cost == np.inf:
            first_solution(record, root.rng)
        return
    coarse = Root(smaller := Record(cells.problem, record.clock), root.rng)
    try:
        with record.clock.stage(tuning.coarse_time):
            _solve_roughly(coarse)
    finally:
        record.offer(cells.facilities[smaller.facilities])
    if coarse.best_bound > 0:
        take_over(root, coarse, cells)
        _polish(root)


def _solve_roughly(root: Root) -> None:
    record, tuning = root.record, root.tuning
    begin(root)
    for _ in range(tuning.coarse_cores):
        if record.gap > tuning.coarse_gap:
            root.improve(rounds=tuning.coarse_rounds, patience=np.inf, eliminate=False)
    for _ in range(tuning.coarse_dives if len(root.v) < tuning.large_cluster * record.k else 0):
        if (gap := record.gap) > tuning.coarse_gap:
            dive(root)
        if record.gap >= (1 - tuning.polish_share) * gap:
            break


def _polish(root: Root) -> None:
    if root.record.gap > root.tuning.coarse_gap:
        polish(root.record, root.tuning.neighbours, root.tuning.fine_leeway, root.rng)


def search(root: Root) -> None:
    """Raise the root's bound while that pays. Then look for solutions and branch in turn, with doubling effort.

    Returns with a proof, or raises `OutOfTime`.
    """
    record, tuning = root.record, root.tuning
    if record.problem.most == 0:
        record.raise_bound(np.inf)
    tree, effort, last_turn = None, tuning.first_effort, 0
    while not record.proven:
        record.check()
        gap = record.cost - record.bound
        if root.rounds < 2:
            root.improve(rounds=tuning.opening_rounds, patience=np.inf, eliminate=True)
        else:
            root.improve(rounds=min(effort, 3 << min(root.rounds, 20)), patience=effort, eliminate=True)
        if record.cost - record.bound < tuning.good_progress * gap or root.rounds < (
            2 if root.complete else 4
        ):
            continue
        owed = 0.0 if root.complete else root.promise - record.bound
        if (
            owed > tuning.unpriced_share * (record.cost - record.bound)
            and root.rounds < last_turn + effort / 4
        ):
            continue
        last_turn = root.rounds
        _look_for_solutions(root, effort)
        _solve_patches(root, effort)
        if root.complete and not record.proven:
            if tree is None or tree.outdated_by(root):
                tree = Tree(root)
            elif tree.stuck:
                tree = Tree(root, probing=True)
            early = _far_apart(record) and effort < tuning.wide_effort
            share = (
                tuning.wide_tree_share if early else max(tuning.least_tree_share, tuning.tree_k / record.k)
            )
            tree.explore(effort * share)
        effort *= 2


def _solve_patches(root: Root, effort: int) -> None:
    record, tuning = root.record, root.tuning
    if record.proven or not (
        root.complete and root.problem.distances.by_place and record.k >= tuning.patch_k
    ):
        return
    patches = Patches(root, min(tuning.patch_size * effort // tuning.first_effort, tuning.largest_patch))
    if patches.quick:
        patches.raise_bound()
    if patches.quick and not record.proven:
        patches.improve_solution()


def _look_for_solutions(root: Root, effort: int) -> None:
    record, tuning = root.record, root.tuning
    if _far_apart(record):
        kick_and_descend(root, min(effort // 4, tuning.kick_entries * effort // (1 + root.core.size)))
        if effort >= tuning.tabu_effort and not record.proven:
            tabu_search(root, tuning.tabu_entries * effort)
    if record.k >= tuning.dive_k or effort > tuning.dive_effort:
        stop = record.work + effort * min(record.k / tuning.k_per_dive_share, tuning.most_dive_share)
        while record.work < stop and not record.proven:
            before = record.cost
            dive(root)
            if record.cost < before and not root.complete and root.problem.distances.by_place:
                _polish(root)


def _far_apart(record: Record) -> bool:
    return record.gap > record.tuning.wide_gap
