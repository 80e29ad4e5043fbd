"""Robust k-median: the least possible cost of the worst-off group."""
