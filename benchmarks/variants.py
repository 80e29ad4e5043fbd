"""Opening costs, capacities and groups, beside the textbook model in HiGHS on the same arrays.

Where the target is only to reach some cost or gap, kmlib starts afresh under longer and longer limits until it does.
HiGHS then gets the limit that sufficed. Each function returns its rows, which `--record` keeps for notebook 12.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

import kmlib
from benchmarks.harness import data_folder, header, published, require, row, seconds, timed
from kmlib.solver.textbook import textbook

LIMITS = (1, 4, 15, 60, 300)
MOST_PAIRS = 1_000_000  # in a model that HiGHS is given
PRINTED = 0.011  # published values are cut off after two decimals, or more


@dataclass
class Case:
    name: str
    costs: np.ndarray
    k: int | None = None
    best: float = np.nan  # as published
    opening: np.ndarray | None = None
    capacities: np.ndarray | None = None
    demands: np.ndarray | None = None
    groups: np.ndarray | None = None

    def solve(self, limit):
        if self.groups is not None:
            return kmlib.robust(self.costs, self.k, self.groups, time_limit=limit)
        sides = {"opening_costs": self.opening, "capacities": self.capacities, "demands": self.demands}
        return kmlib.solve(self.costs, self.k, time_limit=limit, **sides)

    def solve_textbook(self, limit):
        sides = {name: getattr(self, name) for name in ("opening", "capacities", "demands", "groups")}
        return textbook(self.costs, self.k, time_limit=limit, **sides)

    def checked_cost(self, assignment):
        """The cost of an answer that breaks no condition, with plain numpy."""
        paid, used = self.costs[np.arange(len(self.costs)), assignment], np.unique(assignment)
        require(len(used) <= (self.k or len(used)), f"{len(used)} sites on {self.name}")
        if self.capacities is not None:
            loads = np.bincount(assignment, self.demands, len(self.capacities))
            require((loads <= self.capacities).all(), f"an overloaded site on {self.name}")
        if self.groups is not None:
            return np.bincount(self.groups, paid).max()
        return paid.sum() + (0 if self.opening is None else self.opening[used].sum())


@cache
def _warm_up():
    two = np.ones(2)
    for sides in ({"opening": two}, {"capacities": two, "demands": two}, {"groups": np.arange(2)}):
        case = Case("", 1 - np.eye(2), 2, **sides)
        case.solve(1), case.solve_textbook(1)


def _race(case, most, met, *, until=None, peer_limit=lambda limit, taken: limit):
    """Print and return a row. `met` says if a solution meets the target, and `until` if it ends the run early."""
    _warm_up()
    for limit in [*(limit for limit in LIMITS if until and limit < most), most]:
        found, taken = timed(case.solve, limit)
        if taken > found.seconds + 0.2:  # it compiled a kernel that the warm-up did not reach
            found, taken = timed(case.solve, limit)
        if until and until(found):
            break
    cost = case.checked_cost(found.assignment)
    require(abs(cost - found.cost) <= 1e-9 * cost, f"claimed {found.cost} on {case.name}, but costs {cost}")
    require(not found.lower_bound > case.best + PRINTED, f"the bound on {case.name}")
    result = {"instance": case.name, "published": case.best, "met": met(found)}
    result |= {"cost": cost, "bound": found.lower_bound, "proven": found.optimal, "seconds": taken}
    theirs = ["too large", "", ""]
    if case.costs.size <= MOST_PAIRS:
        peer, taken = timed(case.solve_textbook, peer_limit(limit, taken))
        other = np.inf if peer.assignment is None else case.checked_cost(peer.assignment)
        require(found.lower_bound <= other * (1 + 1e-9), f"kmlib's bound on {case.name} is above a solution")
        require(peer.bound <= cost * (1 + 1e-6), f"HiGHS's bound on {case.name} is above a solution")
        result |= {"highs_cost": other, "highs_bound": peer.bound, "highs_proven": peer.proven}
        result |= {"highs_seconds": taken}
        theirs = _cells(other, peer.bound, peer.proven, taken)
    ours = _cells(cost, found.lower_bound, found.optimal, result["seconds"])
    row(case.name, "" if np.isnan(case.best) else f"{case.best:,.2f}", *ours, *theirs, _yes(result["met"]))
    return result


def _cells(cost, bound, proven, taken):
    if cost == np.inf:
        return "none", "", seconds(taken)
    return f"{cost:,.2f}", "proven" if proven else f"{1 - bound / cost:.2%}", seconds(taken)


def _yes(flag):
    return "yes" if flag else "NO"


def _table(races):
    header("instance", "published", "kmlib", "gap", "time", "HiGHS", "gap", "time", "target met")
    rows = list(races)
    met, proven, theirs = (sum(r.get(name, 0) for r in rows) for name in ("met", "proven", "highs_proven"))
    behind = [r["instance"] for r in rows if r["cost"] > r.get("highs_cost", np.inf) * (1 + 1e-9)]
    print(f"\nOf {len(rows)}, kmlib meets the target on {met} and proves {proven}; HiGHS proves {theirs}.")
    print(f"HiGHS has the cheaper solution on: {', '.join(behind) or 'none'}.", flush=True)
    return rows


def _ufl_case(file):
    values = {line["file"]: float(line["value"]) for line in published("ufl")}
    instance = kmlib.read(data_folder() / "ufl" / file)
    costs, opening = np.array(instance.distances), np.array(instance.opening_costs)
    return Case(file.removesuffix(".txt"), costs, best=values.get(file, np.nan), opening=opening)


def _capacitated_case(name, file, **options):
    values = {line["instance"]: float(line["value"]) for line in published("capacitated")}
    instance = kmlib.read(data_folder() / "capacitated" / file, **options)
    sides = {"capacities": np.array(instance.capacities), "demands": np.array(instance.demands)}
    return Case(name, np.array(instance.distances), instance.k, values.get(name, np.nan), **sides)


def _capacitated_cases(pattern):
    files = (data_folder() / "capacitated").glob(pattern)
    return sorted(
        (_capacitated_case(file.stem, file.name) for file in files),
        key=lambda case: (len(case.costs), case.k),
    )


def _reaches(case, margin):
    """Within this share of the published value or, where there is none, of the solution's own bound."""
    return lambda found: bool(
        found.cost <= (found.lower_bound if np.isnan(case.best) else case.best) * (1 + margin) + PRINTED
    )


def ufl():
    """find each published optimum with opening costs, in at most 60 s; HiGHS gets at most 15 s"""

    def race(case):
        methods = ("jain_vazirani", "jms")
        costs = {m: kmlib.facility_location(case.costs, case.opening, method=m).cost for m in methods}
        best = _reaches(case, 0)
        return _race(case, 60, best, until=best, peer_limit=lambda limit, taken: min(limit, 15)) | costs

    return _table(race(_ufl_case(line["file"])) for line in published("ufl"))


def ufl_proofs():
    """prove the optima of cap*, MO* and MP*; HiGHS is stopped after 15 s, or 15 times kmlib's time if that is more"""
    folder = data_folder() / "ufl"
    cases = (_ufl_case(file.name) for kind in ("cap", "MO", "MP") for file in sorted(folder.glob(f"{kind}*")))
    patient = {"peer_limit": lambda limit, taken: 15 * max(taken, 1)}
    rows = _table(_race(case, 60, lambda found: found.optimal, **patient) for case in cases)
    ours, theirs = (sum(r[name] for r in rows) for name in ("seconds", "highs_seconds"))
    least = "" if all(r["highs_proven"] for r in rows) else "at least "
    print(
        f"In all, kmlib takes {seconds(ours)} and HiGHS {least}{seconds(theirs)}: {least}{theirs / ours:.0f}x."
    )
    return rows


def pmedcap():
    """find the 20 optima of pmedcap1.txt, and prove as many as possible, in 10 s each"""
    cases = (_capacitated_case(f"pmedcap1-{n}", "pmedcap1.txt", problem=n) for n in range(1, 21))
    return _table(_race(case, 10, _reaches(case, 0)) for case in cases)


def sjc():
    """come within 0.2% on SJC*, in at most 60 s; where the optimum is published, a run ends early only at that"""

    def race(case):
        close = _reaches(case, 0.002)
        return _race(case, 60, close, until=close if np.isnan(case.best) else _reaches(case, 0))

    return _table(map(race, _capacitated_cases("SJC*")))


def p3038():
    """come within 1% of the best known on p3038_*, with a bound, in at most 300 s"""
    cases = [case for case in _capacitated_cases("p3038_*") if not np.isnan(case.best)]
    return _table(_race(case, 300, _reaches(case, 0.01), until=_reaches(case, 0.01)) for case in cases)


def _grouped_case(layout):
    """1,000 clients in 10 groups, and 200 sites drawn evenly from the same square."""
    rng, groups = np.random.default_rng(0), np.arange(1000) // 100
    clients = 100 * rng.random((1000, 2))
    if layout == "strips":
        clients = clients[clients[:, 0].argsort()]
    elif layout == "towns":
        clients = clients[groups] + rng.normal(size=(1000, 2)) * rng.uniform(3, 12, 10)[groups, None]
    costs = np.linalg.norm(clients[:, None] - 100 * rng.random((200, 2)), axis=2)
    return Case(layout, costs, 10, groups=groups)


def robust():
    """a gap of 1% in at most 60 s, with 1,000 clients in 10 groups, 200 sites and k = 10"""

    def close(found):
        return found.gap <= 0.01

    cases = map(_grouped_case, ("mixed", "towns", "strips"))
    return _table(_race(case, 60, close, until=close) for case in cases)


BENCHMARKS = {function.__name__: function for function in (ufl, ufl_proofs, pmedcap, sjc, p3038, robust)}
