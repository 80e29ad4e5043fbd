"""The solver's public calls. Each starts a clock, checks its arguments, and hands over to a search."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kmlib.checks import check_k, random_generator
from kmlib.instance import Instance, as_instance, warn_of_ignored
from kmlib.solution import UNSERVED, Relaxation, Solution
from kmlib.solver.alternatives import cheapest_sets, costed
from kmlib.solver.arguments import (
    Conditions,
    check_conditions,
    check_groups,
    check_kept,
    check_ks,
    check_number_of_sets,
    check_number_to_open,
    check_sites,
)
from kmlib.solver.clock import Clock, Progress
from kmlib.solver.median.lp import solve_relaxation
from kmlib.solver.median.presolve import NONE, Presolve
from kmlib.solver.median.solve import load_kernels, solve_median


def solve(
    instance: Instance | ArrayLike,
    k: int | None = None,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
    opening_costs: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
    exclude: ArrayLike | None = None,
    max_distance: float | None = None,
    penalty: float | None = None,
) -> Solution:
    """Choose the k sites with the least weighted distance from the clients, and prove how good they are.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or just its distances, with clients as rows and sites as columns.
    k : int, optional
        How many sites open. With `opening_costs` it is the most that may open, and can be left out.
    time_limit : float or None, default 60
        Seconds, or None for no limit. Compiling, on a machine's first call, does not count.
    seed : int, default 0
        A run that ends before its limit gives the same answer for the same seed.
    keep_open : array_like, optional
        Sites that must open, by index, name or mask. They count in k. By default the instance's `open_sites`.
    progress : bool or callable, default False
        True draws the cost, the bound and the gap on standard error. A function is called with
        ``(seconds, cost, bound)`` as they change, and stops the search by returning true.
    threads : int, optional
        By default, the cores that the process may use. The answer does not depend on it.
    opening_costs : float or array_like, optional
        One for all sites, or one for each. The cost includes them. By default the instance's own.
    capacities : float or array_like, optional
        One for all sites, or one for each. A client then goes whole to one site, which need not be its nearest.
        By default the instance's own.
    demands : float or array_like, optional
        What each client takes of a capacity. They do not change the cost. By default the instance's own, or else
        the weights.
    exclude : array_like, optional
        Sites that may not open, by index, name or mask.
    max_distance : float, optional
        A longer trip is no route. As ever, a client of no weight needs none.
    penalty : float, optional
        A client may go unserved, and then costs as much as if it were this far away. Its assignment is -1. With
        `max_distance`, it is also what a client out of reach pays.

    Returns
    -------
    Solution
        A proven optimum or, at the time limit, the best solution found. Its bound is valid in either case.

    Raises
    ------
    InputError
        For a bad argument. Also if no sites were found that reach every client, or that hold all demands; the
        message says whether that is proven impossible.

    See Also
    --------
    cost_curve : the same for several k.
    alternatives : the next best sets of sites.
    evaluate : the cost of sites that you name.
    robust : the best sites for the worst-off group.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([[0, 0], [3, 4], [20, 0], [20, 6], [28, 0]], weights=[4, 1, 2, 5, 1])
    >>> solution = kmlib.solve(towns, 2)
    >>> solution.facilities.tolist(), solution.cost, solution.optimal
    ([0, 3], 27.0, True)
    >>> kmlib.solve(towns, 2, keep_open=[1]).facilities.tolist()
    [1, 3]
    >>> kmlib.solve(towns, opening_costs=11).details
    {'connection_cost': 13.0, 'opening_cost': 33.0}
    >>> kmlib.solve(towns, 3, capacities=5).assignment.tolist()
    [0, 0, 2, 3, 2]
    >>> kmlib.solve(towns, 2, exclude=[3]).facilities.tolist()
    [0, 2]
    >>> kmlib.solve(towns, 2, max_distance=8).facilities.tolist()
    [0, 2]
    >>> kmlib.solve(towns, 2, penalty=7).assignment.tolist()
    [0, 0, 3, 3, -1]

    Stop once the gap is 1%:

    >>> kmlib.solve(towns, 2, progress=lambda seconds, cost, bound: bound >= 0.99 * cost).gap <= 0.01
    True
    """
    clock = Clock(time_limit, threads)
    rng = random_generator(seed)
    instance = as_instance(instance)
    warn_of_ignored(instance, "solve", "open_sites", "opening_costs", "capacities")
    instance, conditions = check_conditions(
        instance, keep_open, opening_costs, capacities, demands, exclude, max_distance, penalty
    )
    k = check_number_to_open(instance, k, conditions)
    solve_for = _search_for(instance, conditions, clock, rng, progress)
    return solve_for(k, None)  # from no earlier solution


def cost_curve(
    instance: Instance | ArrayLike,
    ks: Iterable[int],
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
    opening_costs: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
    exclude: ArrayLike | None = None,
    max_distance: float | None = None,
    penalty: float | None = None,
) -> list[Solution]:
    """Solve for each of several k, to see what each further site saves.

    Each k starts from the solution before it, so costs never rise with k.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or just its distances.
    ks : iterable of int
        The numbers of sites, in any order.
    time_limit : float or None, default 60
        Seconds for all of them together.
    seed, keep_open, progress, threads, opening_costs, capacities, demands, exclude, max_distance, penalty
        As for `solve`.

    Returns
    -------
    list of Solution
        One for each k, in the order of `ks`.

    Raises
    ------
    InputError
        Where `solve` would for any k.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([[0, 0], [3, 4], [20, 0], [20, 6], [28, 0]], weights=[4, 1, 2, 5, 1])
    >>> [solution.cost for solution in kmlib.cost_curve(towns, range(2, 5))]
    [27.0, 13.0, 5.0]
    """
    clock = Clock(time_limit, threads)
    rng = random_generator(seed)
    instance = as_instance(instance)
    warn_of_ignored(instance, "cost_curve", "open_sites", "opening_costs", "capacities")
    instance, conditions = check_conditions(
        instance, keep_open, opening_costs, capacities, demands, exclude, max_distance, penalty
    )
    ks = check_ks(instance, ks, conditions)
    solve_for = _search_for(instance, conditions, clock, rng, progress)

    rising = sorted(set(ks))
    found: dict[int, Solution] = {}
    solution = None
    begun = 0.0
    for done, k in enumerate(rising):
        clock.stop_at = begun + (clock.limit - begun) / (len(rising) - done)
        solution = solve_for(k, solution)
        found[k] = replace(solution, seconds=solution.seconds - begun)
        begun = solution.seconds
    bound = 0.0
    for k in reversed(rising):  # fewer sites cannot cost less
        bound = max(bound, found[k].lower_bound or 0.0)
        found[k] = replace(found[k], lower_bound=min(bound, found[k].cost))
    return [found[k] for k in ks]


def alternatives(
    instance: Instance | ArrayLike,
    k: int | None = None,
    n: int = 10,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
    opening_costs: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
    exclude: ArrayLike | None = None,
    max_distance: float | None = None,
    penalty: float | None = None,
) -> list[Solution]:
    """Find the n cheapest distinct sets of sites, to see what else is nearly as good as the best.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or just its distances.
    k : int, optional
        As for `solve`.
    n : int, default 10
        How many sets, the best one included.
    time_limit : float or None, default 60
        Seconds for all of them together.
    progress : bool or callable, default False
        As for `solve`. It follows the best set first, and then the last of the n.
    seed, keep_open, threads, opening_costs, capacities, demands, exclude, max_distance, penalty
        As for `solve`, but capacities and opening costs cannot be combined.

    Returns
    -------
    list of Solution
        The cheapest first. Each one's `lower_bound` holds for all sets but those before it, so `optimal` says that
        its place in the list is proven.

    Raises
    ------
    InputError
        Where `solve` would, and if there are fewer than n sets that meet the conditions.

    Warns
    -----
    UserWarning
        If the time ran out with fewer than n sets found, as it can where few sets reach or hold every client.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([[0, 0], [3, 4], [20, 0], [20, 6], [28, 0]], weights=[4, 1, 2, 5, 1])
    >>> for each in kmlib.alternatives(towns, 2, n=3):
    ...     print(each.facilities, each.cost, each.optimal)
    [0 3] 27.0 True
    [1 3] 42.0 True
    [0 2] 43.0 True
    """
    clock = Clock(time_limit, threads)
    rng = random_generator(seed)
    instance = as_instance(instance)
    warn_of_ignored(instance, "alternatives", "open_sites", "opening_costs", "capacities")
    instance, conditions = check_conditions(
        instance, keep_open, opening_costs, capacities, demands, exclude, max_distance, penalty
    )
    k = check_number_to_open(instance, k, conditions)
    n = check_number_of_sets(instance, k, n, conditions)

    def search(part: Conditions, watcher: Progress, start: Solution | None) -> Solution:
        return _search_for(instance, part, clock, rng, watcher)(k, start)

    return cheapest_sets(instance, k, n, conditions, search, clock, progress)


def evaluate(
    instance: Instance | ArrayLike,
    sites: ArrayLike,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    threads: int | None = None,
    opening_costs: ArrayLike | None = None,
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
    max_distance: float | None = None,
    penalty: float | None = None,
) -> Solution:
    """Cost sites that you name, such as today's, by the same rules as `solve` costs its own.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or just its distances.
    sites : array_like
        The open sites, by index, name or mask. The instance's `open_sites` are not added to them.
    time_limit, seed, threads
        As for `solve`. Only under capacities is there a search, for the best assignment to these sites.
    opening_costs, capacities, demands, max_distance, penalty
        As for `solve`.

    Returns
    -------
    Solution
        It has no bound, and so is never `optimal`. A client with no route to these sites has the assignment -1,
        and without a penalty the cost is then infinite.

    Raises
    ------
    InputError
        For a bad argument, such as an unknown site, or if the demands could not be fitted into these sites.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([[0, 0], [3, 4], [20, 0], [20, 6], [28, 0]], weights=[4, 1, 2, 5, 1])
    >>> today = kmlib.evaluate(towns, [1, 2])
    >>> today.cost, kmlib.solve(towns, 2).cost
    (58.0, 27.0)
    >>> towns.distances_to(today.assignment).tolist()
    [5.0, 0.0, 0.0, 6.0, 8.0]
    """
    clock = Clock(time_limit, threads)
    rng = random_generator(seed)
    instance = as_instance(instance)
    warn_of_ignored(instance, "evaluate", "open_sites", "opening_costs", "capacities")
    opened = check_sites(instance, sites)
    instance, conditions = check_conditions(
        instance, NONE, opening_costs, capacities, demands, None, max_distance, penalty
    )
    if conditions.capacities is not None:
        others = np.setdiff1d(np.arange(instance.n_facilities), opened)
        only_these = conditions._replace(kept=opened, excluded=others)
        found = _search_for(instance, only_these, clock, rng, progress=False)(len(opened), None)
        return replace(found, lower_bound=None)

    found = costed(instance, opened, conditions, clock)
    if found.cost < np.inf:
        return found
    assignment = np.where(instance.distances_to(found.assignment) < np.inf, found.assignment, UNSERVED)
    assignment.flags.writeable = False
    return replace(found, assignment=assignment)


def robust(
    instance: Instance | ArrayLike,
    k: int,
    groups: Iterable[Hashable] | None = None,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    keep_open: ArrayLike | None = None,
    progress: Progress = False,
    threads: int | None = None,
) -> Solution:
    """Choose the k sites under which the worst-off group of clients is best off.

    A group's cost is the weighted sum of its clients' distances. To compare means, divide each weight by its
    group's total. With one client in each group, as in ``groups=range(n)``, this is k-center.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or just its distances.
    k : int
        How many sites open.
    groups : iterable, optional
        A label for each client. By default the instance's own.
    time_limit, seed, keep_open, progress, threads
        As for `solve`.

    Returns
    -------
    Solution
        Its `cost` and its bound are of the worst-off group. ``details["group_costs"]`` has each group's by its label.

    Raises
    ------
    InputError
        For a bad argument, a client without a group, or if no sites were found that reach every client.

    Examples
    --------
    >>> import kmlib
    >>> towns = kmlib.Instance.from_points([[0], [1], [2], [10], [14]])
    >>> kmlib.robust(towns, 2, groups=["west", "west", "west", "east", "east"]).cost
    4.0
    """
    from kmlib.solver.minmax import solve as minmax

    minmax.load_kernels()
    clock = Clock(time_limit, threads)
    rng = random_generator(seed)
    instance = as_instance(instance)
    warn_of_ignored(instance, "robust", "open_sites", "groups")
    labels, group = check_groups(instance, groups)
    conditions = Conditions(check_kept(instance, keep_open))
    k = check_number_to_open(instance, check_k(k, instance.n_facilities), conditions)
    paying = np.unique(group[instance.weights > 0])
    if len(paying) > 1:
        return minmax.solve_minmax(instance, k, conditions.kept, labels, group, clock, rng, progress)

    # With one group it is plain k-median.
    found = _search_for(instance, conditions, clock, rng, progress)(k, None)
    costs = minmax.group_costs(instance, labels, group, found.assignment)
    costs |= {labels[g]: found.cost for g in paying}
    return replace(found, details={"group_costs": costs})


def relax(
    instance: Instance | ArrayLike, k: int, time_limit: float | None = None, *, threads: int | None = None
) -> Relaxation:
    """Solve the LP relaxation, in which a site may be partly open.

    Parameters
    ----------
    instance : Instance or array_like
        The problem, or just its distances.
    k : int
        What the openings sum to.
    time_limit : float, optional
        Seconds. By default there is no limit.
    threads : int, optional
        By default, the cores that the process may use.

    Returns
    -------
    Relaxation
        The optimum, with multipliers that prove its value. At the time limit they prove a lower value, and y is
        the best at hand.

    Raises
    ------
    InputError
        For a bad argument, or if even fractional sites cannot reach every client.

    Examples
    --------
    >>> import kmlib
    >>> square = kmlib.Instance.from_points([[0, 0], [0, 1], [1, 0], [1, 1]], metric="cityblock")
    >>> relaxation = kmlib.relax(square, 2)
    >>> round(relaxation.value, 6), round(float(relaxation.y.sum()), 6)
    (2.0, 2.0)
    """
    clock = Clock(time_limit, threads)
    instance = as_instance(instance)
    warn_of_ignored(instance, "relax")
    return solve_relaxation(instance, check_k(k, instance.n_facilities), clock)


def _search_for(
    instance: Instance, conditions: Conditions, clock: Clock, rng: np.random.Generator, progress: Progress
) -> Callable[[int, Solution | None], Solution]:
    """The search that suits the conditions, as a function of k and of a solution to start from."""
    kept, opening_costs, capacities, excluded, penalty, fewest = conditions
    if capacities is not None and penalty < np.inf:
        from kmlib.solver.capacitated.penalty import solve_with_penalty

        return lambda k, start: solve_with_penalty(instance, k, conditions, clock, rng, progress, start)
    if capacities is not None:
        from kmlib.solver.capacitated.solve import solve_capacitated

        return lambda k, start: solve_capacitated(
            instance, k, kept, opening_costs, *capacities, clock, rng, progress, start, excluded
        )

    with clock.paused():
        load_kernels()
    presolve = Presolve(instance, kept, opening_costs, clock.untimed_pool, excluded, penalty, fewest)
    presolve.drop_twins(clock.untimed_pool)
    return lambda k, start: solve_median(presolve, k, clock, rng, progress, start)
