"""The benchmarks of the variants and of scale, as `make bench BENCH="--record NAME"` last measured them.

They need third-party files and many minutes, so notebooks 11 and 12 show this record instead.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from kmlib.runtime.atomic import write_whole
from kmlib.study.fingerprint import machine

_FILES = {
    "variants": Path(__file__).with_suffix(".csv"),
    "scale": Path(__file__).with_name("recorded_scale.csv"),
    "reach": Path(__file__).with_name("recorded_reach.csv"),
}


def benchmarks(topic: str = "variants") -> pd.DataFrame:
    """A row for each benchmark and instance. The columns of HiGHS are empty where it was not run."""
    return pd.read_csv(_FILES[topic], dtype={"highs_proven": "boolean"})


def replace(benchmark: str, rows: list[dict[str, Any]], topic: str = "variants") -> None:
    tables = dict(list(benchmarks(topic).groupby("benchmark", sort=False))) if _FILES[topic].exists() else {}
    tables[benchmark] = pd.DataFrame([{"benchmark": benchmark, "machine": machine(), **row} for row in rows])
    table = pd.concat(tables.values()).round({"seconds": 4, "highs_seconds": 4})
    write_whole(_FILES[topic], table.to_csv(index=False, float_format="%.13g", lineterminator="\n").encode())
