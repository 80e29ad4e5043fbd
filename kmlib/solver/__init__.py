"""Our own solver."""

from functools import partial

from kmlib import moved

__getattr__ = partial(moved.submodule, __name__)
