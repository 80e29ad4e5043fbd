"""Sites of limited capacity, with each client served whole by one of them (single sourcing).

Begin at `solve.py`, which puts the rest in order:

    problem                        presolve
    start                          a first solution, or the proof that there is none
    anneal, kicks, chains, plan    solutions, by simulated annealing with ejection chains
    ascent, subproblem             the Lagrangian bound, by the volume algorithm over one knapsack for each site
    tree                           branch and bound, which hands small branches to HiGHS
    penalty                        clients that may go unserved
"""
