"""Robust k-median: the least possible cost of the worst-off group. With one client in each group, k-center.

Begin at `solve.py`, which puts the rest in order:

    problem          presolve
    swaps            solutions, by tabu search
    tree, simplex    the bound and the proof, by branch and cut with Benders's cuts
    cover            k-center, as a series of set covering problems
"""
