"""Recognising the 40 p-median instances of J. E. Beasley's OR-Library, whose optima are published."""

import hashlib

from kmlib.readers.graph import Graph

# For each instance, Beasley's optimum and the `checksum` of its numbers.
PUBLISHED = {
    1: (5819, "a2ba27ea1399b1ec405e14909a16c9d8"),
    2: (4093, "625ae859ff9c7e47bfe0da1a7e4c1061"),
    3: (4250, "ee9e955de2379748bbf9b7e4267be68c"),
    4: (3034, "b1dd4cb3a4d53a44d984a5a18edfa737"),
    5: (1355, "16c2be656f9a2329abf0c7dec8496c3f"),
    6: (7824, "99d0c623ba912b1e30788e931f64bada"),
    7: (5631, "9f756c33c73a3c1c6d1b68eef00e32cb"),
    8: (4445, "eab27912713faf45d61dbd84fe9b9008"),
    9: (2734, "2462bba8ac5f354af649ac42f3b386eb"),
    10: (1255, "cd4e373fa27ff720e76cf9f635adfe29"),
    11: (7696, "110a425e05adaf7bdd169c3b2dda3d24"),
    12: (6634, "c756c343f2e6d45f98165a0b686e3c2c"),
    13: (4374, "c0ea09a6d93bef0083ba39ec258d5fdb"),
    14: (2968, "337572bb9b19fdbe82de3a023cb9d196"),
    15: (1729, "a72b4c31ae34bef4b4c42d5a4f0ec5fd"),
    16: (8162, "4b0497abb3d6c0f5767b11af33f95e60"),
    17: (6999, "8ef5e1bcde377c62aa9202a1f1893734"),
    18: (4809, "cc7b5d21e56f631f335795f1885e5b38"),
    19: (2845, "4c50520c1496bc022c1563e04336081a"),
    20: (1789, "a5d9a61313acab75402a690103573aa8"),
    21: (9138, "9594d704ad1dd50d34445f2be7a51d28"),
    22: (8579, "84fee9927de9ffa7e59544fefe234bee"),
    23: (4619, "a568c7c1350b710552c95cf7c353e191"),
    24: (2961, "b6cb690d674d037ee8c5bb2628d2ebbe"),
    25: (1828, "b8dd32d9f7872810af1fb82fc3ddf80f"),
    26: (9917, "6b4d208f18a5e02b0e8a6e11521af946"),
    27: (8307, "7b877476882071a014b018dde46ba7a9"),
    28: (4498, "62aabc40bde9f72caf49635e39277f44"),
    29: (3033, "03e741a39839b1147c07643c74660fef"),
    30: (1989, "06c49bf34c1bd846cd4d8026d399c905"),
    31: (10086, "0dc68a5cb200b00c76050572fa7bad31"),
    32: (9297, "1e45a17b5e8f337de1f7c6209cdc52fe"),
    33: (4700, "50960d1263ef8b78fe9dd1c2a9317542"),
    34: (3013, "431eacac10f926c809d73c4aaaffc15f"),
    35: (10400, "9f6d2fd5ff49c3e1e5f9188159b5ffdd"),
    36: (9934, "5287ea788756d4a7b8dc276799bac9fb"),
    37: (5057, "60083648f5482016b0d87829c944fcef"),
    38: (11060, "3c0d09ac68eff085971b2e5c24dc2555"),
    39: (9423, "18f9000c3f474fbe26ee41d262398a71"),
    40: (5128, "b6c17cb1216d11fe9a7eb23544904b8c"),
}


def checksum(graph: Graph) -> str:
    """A digest of a file's numbers, as copies differ in spacing and line ends."""
    return hashlib.sha256(repr(tuple(graph)).encode()).hexdigest()[:32]


def published_optimum(graph: Graph) -> float | None:
    """The optimum, if this graph is one of the 40."""
    return {digest: float(optimum) for optimum, digest in PUBLISHED.values()}.get(checksum(graph))
