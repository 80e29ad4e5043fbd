"""The solver's tuning constants. They decide how fast an answer comes, never whether it is right.

Effort is counted in rounds of ascent, not in seconds, so that a seed repeats. k is the number of open facilities.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Cores
    first_entries: int = 400_000  # in the first core
    growth: float = 3.0  # of that allowance from one core to the next
    most_entries: int = 20_000_000  # in any core, at 12 bytes each
    entries_per_client: int = 40  # raises that limit for very many clients
    fewest_columns: int = 6  # in a core, per open facility
    headroom: float = 1.15  # a client's radius, over its multiplier

    # Merged clients
    merging: int = 8  # clients in a cell, on average
    cells_per_facility: int = 25  # with fewer, merging blurs the problem
    fewest_cells: int = 1500  # with fewer, it saves nothing
    coarse_gap: float = 0.002  # at which a merged problem is solved well enough
    coarse_rounds: int = 10  # of ascent on each of its cores
    coarse_cores: int = 4  # that a merged problem gets
    coarse_dives: int = 4  # and dives, while each closes some of its gap
    coarse_time: float = 0.6  # of the time left, after which the true clients take over in any case

    # Ascent
    steps: int = 8  # in a round, between two pricings of all free columns
    stride: float = 0.3  # how far a multiplier moves in a step, as a share of a typical distance
    short_stride: float = 0.3  # of that, on every other core, as no one stride suits all instances
    working_rounds: int = 3  # on a core that leaves facilities out, once merged clients have shown the way
    large_cluster: int = 200  # clients per facility, from which prices swing widely
    threaded_entries: int = 300_000  # in a step, from which threads pay

    # The order of work
    opening_rounds: int = 6  # on each of the first two cores, whose wide swings must not pass for a stall
    first_effort: int = 40  # doubled after each turn of search and branching
    good_progress: float = 0.7  # while a core shrinks the gap to this share, the next is built at once
    unpriced_share: float = 0.1  # and also while this share of the gap is due to facilities outside the core
    wide_gap: float = 0.015  # past this the LP is a poor guide, and kicks find better solutions than dives
    kick_entries: int = 50_000  # of the core, that kicks may visit per unit of effort
    tabu_entries: int = 100_000  # and that tabu search may
    tabu_effort: int = 600  # from which it is tried
    dive_k: int = 15  # from here on the fractional spots are many and far apart, which suits dives
    dive_effort: int = 300  # from here on smaller k dives too
    k_per_dive_share: int = 50  # dives get k / this of the effort
    most_dive_share: float = 4.0  # but no more than this
    tree_k: int = 150  # the tree gets this / k of the effort, as a small k is soon proven
    least_tree_share: float = 1.5  # but no less than this
    wide_tree_share: float = 0.5  # or this, while the gap is wide
    wide_effort: int = 2000  # and the effort is below this

    # Scouting
    scouts: int = 8  # random columns per open facility in the swap search that sizes the first core
    annealed_pairs: int = 2**21  # with fewer, the LP is solved too soon for annealing to pay
    annealed_cluster: int = 25  # clients per facility, and likewise
    first_scouts: int = 3  # in place of `scouts`, where annealing follows
    annealed_columns: int = 40  # per open facility: random ones, and then neighbours
    annealed_entries: int = 3_000_000  # but no more columns than have these
    leeway: float = 1.1  # typical distances that a client may be moved away, so that the layout can shift
    heats: tuple[float, ...] = (0.065, 0.05, 0.038, 0.028, 0.02, 0.012)  # a move may lose these of a cluster
    warmth: float = 0.004  # the same among neighbours
    spell: int = 150  # entries visited at each heat, per client
    unserved_when_hot: float = 1.2  # in place of `unserved`
    polishes: int = 12  # moves to neighbours, at most
    polish_gain: float = 0.001  # of the cost, for another to follow
    polish_share: float = 0.02  # or of the gap
    neighbours: int = 10  # per open facility, in polishing what merged clients or a partial core gave
    fine_leeway: float = 0.3  # in place of `leeway` there
    long_lists: int = 60  # entries per client, from which swap search on the first core beats ascent

    # Solutions
    swap_columns: int = 6  # best-priced columns per open facility that swap search tries
    dive_columns: int = 4  # and that a dive keeps
    dive_rounds: int = 3  # of ascent at each stage of a dive
    merge_rounds: int = 20  # at the first stage of the dive that merges two solutions
    sure: float = 0.98  # a column with this much y counts as open
    dive_share: float = 1 / 8  # of the facilities still to choose, decided at each stage
    kick_sizes: tuple[int, int] = (2, 6)  # facilities replaced in a kick: from, and below
    tabu_walks: tuple[int, ...] = (5, 80)  # moves per open facility; each length gets the same time
    tenure: tuple[int, int] = (1, 8)  # moves for which a closed column stays closed: from, and below
    tolerated: float = 1.003  # a kick's result this much worse is still moved to, to get out of deep dips
    unserved: float = 1.5  # times its cap: what swap search charges a client whose list has no open column

    # Patches
    patch_k: int = 2000  # from which they are tried
    patch_size: int = 4000  # facilities in one, at the first effort
    largest_patch: int = 16_000
    patch_window: float = 3.0  # strides either way from a client's multiplier, within which its cost is exact
    patch_sweeps: int = 4  # for a solution, at most, in one turn
    price_step: float = 6.0  # the first change of price, over the share by which the count is off
    patch_entries: int = 60  # in the model, per facility; beyond this HiGHS is too slow

    # Branching
    tree_stride: float = 0.2  # of the root's: a split moves y a long way, and v only a little
    node_rounds: int = 60  # of ascent at a node, at most
    stuck_work: int = 900  # after which a tree starts again, with probing,
    stuck_share: float = 0.75  # if this share of it is still open
    probes: int = 8  # splits that are tried out at a node
    probe_depth: int = 6  # while no more nodes than this wait
    probe_rounds: int = 8  # of ascent on each half

    # The exact LP
    lp_rounds: int = 16  # of ascent on each core
    window: float = 0.02  # of a client's stride, either way from its multiplier, in the first model for HiGHS
    narrowest_window: float = 0.002  # it is halved down to this while the model would be too large
    lp_growth: float = 1.4  # of the rounds of ascent and of `model_entries`, at each such halving
    lp_core_share: float = 0.05  # of `model_entries`: a core this small goes to HiGHS as it is
    unpriced_lp: float = 1e-5  # of the bound, that facilities outside the core may take off by then
    widening: float = 8.0  # of a window that its multiplier presses against
    small_model: int = 30_000  # entries, below which all windows are widened at once
    general_widening: float = 3.0  # by this
    model_entries: int = 400_000  # beyond this, HiGHS is slower than more ascent
