"""Algorithms and instances of your own. Copy this file, and name its functions as in mine.py:voronoi."""

import time

import numpy as np

import kmlib


def voronoi(instance, k, seed):
    """From k random facilities, move each to the best place for its own clients, until none moves."""
    costs = instance.weights[:, None] * instance.distances  # clients are rows, facilities are columns
    opened = np.random.default_rng(seed).choice(instance.n_facilities, k, replace=False)
    while True:
        before = opened.copy()
        nearest = costs[:, opened].argmin(axis=1)
        for place in range(k):
            totals = costs[nearest == place].sum(axis=0)
            totals[np.delete(opened, place)] = np.inf  # those are open already
            if totals.min() < totals[opened[place]]:
                opened[place] = totals.argmin()
        if (opened == before).all():
            return opened


def voronoi_restarts(instance, k, seed, time_limit=0.01):
    """The best of as many starts as the time allows. In the race, `time_limit` is the budget."""
    deadline = time.process_time() + time_limit  # the study counts the processor's time
    rng = np.random.default_rng(seed)
    answers = [voronoi(instance, k, rng)]
    while time.process_time() < deadline:
        answers.append(voronoi(instance, k, rng))
    return min(answers, key=instance.cost)


def fasterpam(instance, k, seed):
    """FasterPAM of the package kmedoids, which needs every client to be a facility too."""
    import kmedoids

    if instance.n_clients != instance.n_facilities or instance.distances.diagonal().any():
        raise ValueError(f"fasterpam needs a square instance with a zero diagonal, not {instance}")
    costs = instance.weights[:, None] * instance.distances
    return kmedoids.fasterpam(costs, k, random_state=seed, n_cpu=1).medoids


def cubes():
    """Uniform points in cubes of 2, 4 and 8 dimensions."""
    for dimension in (2, 4, 8):
        points = np.random.default_rng(dimension).random((120, dimension))
        yield kmlib.Instance.from_points(points, name=f"cube-{dimension}d")
