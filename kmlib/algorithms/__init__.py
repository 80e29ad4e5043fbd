"""The published algorithms: one file for each, with its compiled kernels beside it.

"The paper" is Dohan, Karp and Matejek, "K-median Algorithms: Theory in Practice" (2015).

=======  =======================================  ====================================================
Section  The paper's subject                      Function
=======  =======================================  ====================================================
1.2      facility location                        `facility_location`
1.3      the LP, and earlier approximations       `textbook.textbook_lp`, `charikar_1999`, `jms`
2.1.1    forward greedy (Algorithm 1)             `forward_greedy`
2.1.2    reverse greedy (Algorithm 2)             `reverse_greedy`
2.2      local search, or PAM (Algorithm 3)       `local_search`
2.3      Jain-Vazirani                            `jain_vazirani`
2.4      "Charikar 2012" (Algorithm 4)            `charikar_li`, and step by step `charikar_li_phases`
2.4      Young's approximate LP, which it skips   `young`
2.4.6    "Charikar Multi Sample", and the radius  `charikar_li(samples=1000)`, `charikar_li(r_max=...)`
8        future work                              `li_svensson`
=======  =======================================  ====================================================

`brute_force` gives the optimum of a tiny instance, to check the others against.

All take an `Instance` or a matrix, and honour weights. They need the whole matrix, with no route missing, and warn
of open sites, opening costs, capacities or groups that they ignore. A factor bounds cost / optimum, and needs a
metric. On any other matrix the answer still has k distinct facilities, and any `lower_bound` is still valid.
"""

from functools import partial

from kmlib import moved

__getattr__ = partial(moved.submodule, __name__)
