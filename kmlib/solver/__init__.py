"""Our own solver. Every call begins in `api`, which checks its `arguments` and hands over to one of three searches:

- `median`: k-median and facility location, and the LP relaxation;
- `capacitated`: the same where sites have capacities;
- `minmax`: the worst-off group, and k-center.

Each search keeps its best solution and bound in an `incumbent`, reads a `clock`, and calls HiGHS through `highs`.
`bound` has the formula that the proofs rest on.
"""

from functools import partial

from kmlib import moved

__getattr__ = partial(moved.submodule, __name__)
