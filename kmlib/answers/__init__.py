"""One solution as text, files and maps: for the command and for notebook 10."""

from functools import partial

from kmlib import moved

__getattr__ = partial(moved.submodule, __name__)  # the command loads matplotlib only for a map
