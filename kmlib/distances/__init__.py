"""Distances from clients to facilities, held as a matrix, points, pairs or a graph. `base.py` has the interface."""
