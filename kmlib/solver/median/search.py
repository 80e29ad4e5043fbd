"""The order of the solver's work."""

from kmlib.solver.median.branch_and_bound import Tree
from kmlib.solver.median.heuristics import dive, iterated_local_search, tabu_search
from kmlib.solver.median.multilevel import polish_finely
from kmlib.solver.median.patches import solve_patches
from kmlib.solver.median.root import Root

FIRST_EFFORT = 40  # rounds of ascent; doubled after each turn of heuristics and branching

# The root
OPENING_PASSES = 2  # whose wide swings must not pass for a stall
OPENING_ROUNDS = 6  # in each of them
PARTIAL_PASSES = 4  # before anything else, while the core leaves candidates out
GOOD_PROGRESS = 0.7  # while a pass shrinks the gap to this share, the next follows at once
UNPRICED_SHARE = 0.1  # and also while this share of the gap is due to facilities outside the core,
PASSES_PER_EFFORT = 0.25  # for up to so many passes

# Heuristics
WIDE_GAP = 0.015  # past this the LP is a poor guide, and kicks find better solutions than dives
EFFORT_PER_KICK = 4
KICK_ENTRIES = 50_000  # of the core, that kicks may visit per unit of effort
TABU_ENTRIES = 100_000  # and that tabu search may
TABU_EFFORT = 600  # from which it is tried
DIVE_K = 15  # from here on the fractional spots are many and far apart, which suits dives
DIVE_EFFORT = 300  # from here on smaller k dives too
K_PER_DIVE_SHARE = 50  # dives get k / this of the effort
MOST_DIVE_SHARE = 4.0  # but no more than this

# Branching
TREE_K = 150  # the tree gets this / k of the effort, as a small k is soon proven
LEAST_TREE_SHARE = 1.5  # but no less than this
WIDE_TREE_SHARE = 0.5  # or this, while the gap is wide
WIDE_EFFORT = 2000  # and the effort is below this


def search(root: Root) -> None:
    """Raise the root's bound while that pays. Then look for solutions and branch in turn, with doubling effort.

    The incumbent must hold a solution. Returns with a proof, or raises `OutOfTime`.
    """
    incumbent = root.incumbent
    if root.problem.most == 0:
        incumbent.mark_proven()
    tree = None
    effort = FIRST_EFFORT
    passes = 0
    while not incumbent.proven:
        _raise_root_bound(root, effort, last_pass=passes + PASSES_PER_EFFORT * effort)
        passes = root.passes
        _look_for_solutions(root, effort)
        solve_patches(root, turn=effort // FIRST_EFFORT)
        if root.complete and not incumbent.proven:
            tree = _branch(root, tree, effort)
        effort *= 2


def _raise_root_bound(root: Root, effort: int, last_pass: float) -> None:
    incumbent = root.incumbent
    while not incumbent.proven:
        incumbent.clock.check()
        before = incumbent.cost - incumbent.bound
        if root.passes < OPENING_PASSES:
            root.improve(OPENING_ROUNDS)
        else:
            rounds = 3 * 2 ** min(root.passes, 20)
            root.improve(min(rounds, effort), patience=effort)
        gap = incumbent.cost - incumbent.bound
        progressing = gap < GOOD_PROGRESS * before
        early = root.passes < (OPENING_PASSES if root.complete else PARTIAL_PASSES)
        unpriced = 0.0 if root.complete else root.core_bound - incumbent.bound
        lacks_columns = unpriced > UNPRICED_SHARE * gap and root.passes < last_pass
        if not (progressing or early or lacks_columns):
            return


def _look_for_solutions(root: Root, effort: int) -> None:
    incumbent = root.incumbent
    if incumbent.gap > WIDE_GAP:
        kicks = min(effort // EFFORT_PER_KICK, KICK_ENTRIES * effort // (1 + root.core.size))
        iterated_local_search(root, kicks)
        if effort >= TABU_EFFORT and not incumbent.proven:
            tabu_search(root, TABU_ENTRIES * effort)
    if incumbent.k >= DIVE_K or effort > DIVE_EFFORT:
        stop = incumbent.work + effort * min(incumbent.k / K_PER_DIVE_SHARE, MOST_DIVE_SHARE)
        while incumbent.work < stop and not incumbent.proven:
            before = incumbent.cost
            dive(root)
            if incumbent.cost < before and not root.complete and root.problem.distances.by_place:
                polish_finely(root)


def _branch(root: Root, tree: Tree | None, effort: int) -> Tree:
    """Go on with the tree, or restart it."""
    if tree is None or tree.outdated:
        tree = Tree(root)
    elif tree.stuck:
        tree = Tree(root, strong_branching=True)
    if root.incumbent.gap > WIDE_GAP and effort < WIDE_EFFORT:
        share = WIDE_TREE_SHARE
    else:
        share = max(LEAST_TREE_SHARE, TREE_K / root.incumbent.k)
    tree.explore(effort * share)
    return tree
