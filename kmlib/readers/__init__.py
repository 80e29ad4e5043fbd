"""Users' files and objects, as instances. `read.py` is the way in."""
