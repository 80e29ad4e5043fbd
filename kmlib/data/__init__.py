"""The study's instances: generated families, and OR-Library's benchmark set."""

from functools import partial

from kmlib import moved

__getattr__ = partial(moved.submodule, __name__)

__all__ = ["hard"]
