"""k-median and facility location, by Lagrangian relaxation and branch and bound.

Read in this order:

- `solve`: from a presolved instance to its `Solution`. `no_route` does the same where routes are missing.
- `search`: the order of the work. `multilevel` gives it a start on large instances.
- `root`: the bound of the whole problem, by column generation on a `core` of the costs.
- `lagrangian`: the ascent of that bound, whose steps are in `primal_dual`.
- `construction`, `swaps`, `heuristics`: good solutions.
- `branch_and_bound`, `patches`: bounds above the LP's.
- `lp`: the exact LP, for `relax`. `simplex` or `boxstep` finishes it, and `fractional` checks their answers.

The tuning constants stand at the top of the file that reads them. They decide how soon an answer comes, never whether
it is right. Effort is counted in rounds of ascent, not in seconds, so that a seed repeats. k is the number of open
facilities, and c[j, i] what client j pays at facility i.
"""
