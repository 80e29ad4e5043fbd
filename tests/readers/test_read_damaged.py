"""A damaged file gives an instance or an `InputError`, and nothing else. KMLIB_FUZZ_ROUNDS asks for more copies."""

import io
import json
import os
import random
import re
import zipfile

import numpy as np
import pytest
import test_read_guesses as tables
import test_read_networks as networks
import test_read_objects as objects
import test_read_variants as variants
from reading import SQUARE, XY, csv, long_rows
from scipy.spatial.distance import pdist

import kmlib

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

ROUNDS = int(os.environ.get("KMLIB_FUZZ_ROUNDS", "12"))
WORDS = [
    "",
    "0",
    "-1",
    "1e308",
    "1e999",
    "9" * 30,
    "nan",
    "inf",
    "null",
    "true",
    "[]",
    "{}",
    '""',
    '"x"',
    "²",
    "1:30",
]
OPTIONS = [
    *[{}] * 8,
    *({"format": format} for format in ("points", "matrix", "long", "edges", "ufl", "capacitated")),
    {"missing": np.inf},
    {"missing": 5, "directed": False},
    {"metric": "gower"},
    {"header": False},
    {"transpose": True},
    {"weight": 1, "capacity": 9},
]


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def samples():
    yield from ((f"{name}.txt", case[0]) for name, case in (tables.LAYOUTS | tables.POSITIONS).items())
    yield from ((f"{name}.json", json.dumps(document)) for name, document in objects.SERVICES.items())
    yield from ((f"{name}.csv", "\n".join(rows)) for name, rows in variants.TABLES.items())
    yield (
        "cut off.csv",
        csv("from_id,to_id,time,demand", *long_rows(tables.CUT), [1] * np.isfinite(tables.CUT).sum()),
    )
    yield "edges.csv", csv("u,v,length,oneway", networks.ENDS, networks.LENGTHS, ["yes", "no"] * 9)
    yield "mixed.csv", objects.MIXED.replace(" / ", "\n")
    yield "places.geojson", objects.PLACES[:3].to_json()
    yield "areas.geojson", objects.PLACES[:3].to_crs(32632).buffer(9, 1).to_json()
    yield "graph.txt", "4 4 2\n1 2 5\n2 3 4\n3 4 1\n1 4 9\n"
    yield (
        "points.tsp",
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 1\nEOF\n",
    )
    yield (
        "rows.tsp",
        "DIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2 3",
    )
    yield "ufl.txt", "2 3\n50 10.\n50 20.\n7\n1 2\n8\n3 4\n9\n5 6\n"
    yield "simple.txt", "FILE: a\n2 3 0\n1 10 1 3 5\n2 20 2 4 6\n"
    yield "several.txt", "1\n1 4\n3 2 11\n1 0 0 5\n2 1 1 6\n3 4 4 7\n"
    yield "single.dat", "3 2\n0 0 11 5\n1 1 11 6\n4 4 11 7\n"
    yield "square.npy", saved(lambda file: np.save(file, SQUARE[:4, :4]))
    yield "condensed.npy", saved(lambda file: np.save(file, pdist(XY[:5])))
    yield "points.xlsx", saved(objects.POINTS[:4].to_excel)
    yield "long.parquet", saved(objects.LONG.to_parquet)
    yield "places.parquet", saved(objects.PLACES[:4].to_parquet)


SAMPLES = {name: each.encode() if isinstance(each, str) else each for name, each in samples()}


def damaged(content, chance):
    if not content:
        return b"?"
    at, lines = chance.randrange(len(content)), content.split(b"\n")
    line, kind = chance.randrange(len(lines)), chance.randrange(8)
    if kind == 0:
        return content[:at]
    if kind == 1:
        return content[:at] + bytes([chance.randrange(256)]) + content[at + 1 :]
    if kind == 2:
        return (
            content[:at]
            + chance.choice(b', ; " ( [ : - . \n \t'.split(b" "))
            + content[at + chance.randrange(9) :]
        )
    if kind == 3:
        return b"\n".join(lines[:line] + lines[line : line + 1] * chance.choice([0, 2]) + lines[line + 1 :])
    if kind == 4:
        return b"\n".join(lines[: chance.randrange(1, 5)])
    found = list(re.finditer(rb'\[[^][]*\]|\{[^{}]*\}|"[^"]*"' if kind == 5 else rb"[\w.]+", content))
    word = chance.choice(found[: chance.choice([6, None])]) if found else re.match(b"", content)
    return content[: word.start()] + chance.choice(WORDS).encode() + content[word.end() :]


def damaged_inside(archive, chance):
    """A checksum would stop any damage to the archive itself from reaching the cells."""
    with zipfile.ZipFile(io.BytesIO(archive)) as whole, zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in whole.namelist():
            copy.writestr(name, damaged(whole.read(name), chance) if "sheet1" in name else whole.read(name))
    return file.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_copies(name, tmp_path):
    chance, path = random.Random(name), tmp_path / f"damaged.{name.rpartition('.')[2]}"
    for _ in range(ROUNDS):
        content = SAMPLES[name]
        if name.endswith("xlsx") and chance.random() < 0.7:
            content = damaged_inside(content, chance)
        else:
            for _ in range(chance.choice([1, 1, 2, 5])):
                content = damaged(content, chance)
        path.write_bytes(content)
        options = chance.choice([*OPTIONS, {"sites": path}, {"clients": path}])
        try:
            instance = kmlib.read(path, **options)
        except kmlib.InputError as error:
            assert path.name in str(error)
        else:
            assert (instance.distances >= 0).all() and np.isfinite(instance.weights).all()
