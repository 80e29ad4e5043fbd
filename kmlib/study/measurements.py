"""The long table of measurements, a row for each case and algorithm, and measurements.parquet, which stores it."""

import io
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from kmlib.checks import InputError
from kmlib.solution import relative_gap
from kmlib.study import settings
from kmlib.study.cache import storable
from kmlib.study.case import INFERRED, Case, is_plain
from kmlib.study.contenders import Algorithm
from kmlib.study.fingerprint import commit, machine, versions
from kmlib.study.header import FORMAT_VERSION, KEY, read_about
from kmlib.study.trial import StudyError

ROW_IDENTITY = ["instance", "k", "seed", "algorithm", "options"]
COLUMNS = {
    "instance": "str",
    "family": "str",
    "k": "int64",
    "algorithm": "str",
    "options": "str",
    "cost": "float64",
    "lp_bound": "float64",
    "optimum": "float64",
    "seconds": "float64",
    "timed_out": "bool",
    "gap_lp": "float64",
    "gap_optimum": "float64",
    "proven": "bool",
    "lp_fractional": "bool",
    "lp_seconds": "float64",
    "trivial": "bool",
    "n_facilities": "int64",
    "n_clients": "int64",
    "seed": "int64",
    "rebuild": "str",
    "machine": "str",
}
GAPS = {"gap_lp": "lp_bound", "gap_optimum": "optimum"}
SAME_COST = 1e-9  # relative
_REAL = {"r_max", "time_limit", "mean_cost"}


def empty_table() -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in COLUMNS.items()})


def case_table(cases: list[Case], seeds: list[int], lp: pd.DataFrame, solved: pd.DataFrame) -> pd.DataFrame:
    """What all the rows of a case share. `lp` and `solved` have a record for each case, in order."""
    return _described(cases).assign(
        k=[case.k for case in cases],
        seed=seeds,
        **{name: lp[name] for name in ("n_facilities", "n_clients", "lp_bound", "lp_fractional")},
        lp_seconds=lp["seconds"],
        optimum=solved["cost"],
        proven=solved["optimal"],
        trivial=solved["cost"] <= lp["cost_if_all_open"] * (1 + SAME_COST),
    )


def _described(cases: list[Case]) -> pd.DataFrame:
    described = {
        recipe: {
            **{
                "replicate" if key == "seed" else key: v for key, v in recipe.arguments.items() if is_plain(v)
            },
            "instance": recipe.name,
            "family": recipe.family,
            "rebuild": recipe.rebuild,
            **({"origin": recipe.origin} if recipe.origin else {}),
        }
        for recipe in dict.fromkeys(case.recipe for case in cases)
    }
    return pd.DataFrame([described[case.recipe] for case in cases])


def long_table(per_case: pd.DataFrame, measured: list[tuple[Algorithm, pd.DataFrame]]) -> pd.DataFrame:
    """Rows in the order of the cases, and within a case in the order of the algorithms."""
    taken = (COLUMNS.keys() | set(per_case)) - {"cost", "seconds", "timed_out", "machine"}
    parts = []
    for algorithm, records in measured:
        options = {k: v for k, v in algorithm.options.items() if is_plain(v) and k not in records}
        own = records.drop(columns="optimal").assign(**options)
        own = own.rename(columns={name: f"algorithm_{name}" for name in taken})
        parts.append(own.assign(algorithm=algorithm.name, options=algorithm.options_text))
    rows = pd.concat(parts).sort_index(kind="stable")
    shared = per_case.take(rows.index).reset_index(drop=True)
    return tidy(with_gaps(pd.concat([shared, rows.reset_index(drop=True)], axis=1)))


def percent_above(cost: Any, bound: Any) -> Any:
    """The study's gap: how far a cost is above a bound, in percent of the bound. Rounding error counts as 0."""
    return 100 * relative_gap(cost, bound, over=bound, tolerance=SAME_COST)


def with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Add the gaps, in percent, and put the columns in their order."""
    gaps = {name: percent_above(table["cost"], table[base]) for name, base in GAPS.items()}
    return _in_order(table.assign(**gaps))


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table[[*COLUMNS, *sorted(set(table) - COLUMNS.keys())]]


def tidy(rows: pd.DataFrame) -> pd.DataFrame:
    """Give the optional columns types that depend on these rows alone, not on what they were stored with."""
    table = rows.reset_index(drop=True)
    table.attrs = {}
    for name in table.columns.difference(list(COLUMNS)):
        column = table[name].infer_objects()
        if column.isna().all():
            del table[name]
        elif (
            column.dtype.kind == "f"
            and name not in _REAL
            and (column == column.round().clip(-1e15, 1e15)).all()
        ):
            table[name] = column.astype("int64")
        else:
            table[name] = column.where(column.notna(), np.nan)
    return table


def provenance() -> dict[str, Any]:
    """The package versions, kmlib's commit and the hardware of the run that the numbers come from."""
    if stored := settings.path_in(settings.STORED):
        about = read_about(stored)
        return {
            "versions": about["versions"],
            "hardware": about["hardware"],
            "commit": about.get("commit", ""),
        }
    memory = round(psutil.virtual_memory().total / 2**30)
    hardware = f"{machine()}, {os.cpu_count()} cores, {memory} GiB"
    return {"versions": dict(versions()), "hardware": hardware, "commit": commit()}


def to_bytes(table: pd.DataFrame, about: dict[str, Any]) -> bytes:
    """The gaps are left out, as they follow from the other columns and would double the size."""
    columns = pa.Table.from_pandas(storable(table.drop(columns=list(GAPS))), preserve_index=False)
    header = json.dumps({"format_version": FORMAT_VERSION, "grid": INFERRED.name, **about}, sort_keys=True)
    # A cost repeats on neighbouring rows, which zstd sees and a dictionary of all costs would hide.
    plain = {"cost", "lp_bound", "optimum", "seed"}
    content = io.BytesIO()
    pq.write_table(
        columns.replace_schema_metadata({KEY: header}),
        content,
        compression="zstd",
        compression_level=12,
        use_dictionary=[name for name in columns.column_names if name not in plain],
        dictionary_pagesize_limit=2**23,
        write_page_checksum=True,
    )
    return content.getvalue()


def read_measurements(path: str | Path, filters: Any = None) -> pd.DataFrame:
    """The table in a measurements.parquet, with its header in `attrs`. `filters` are as in pyarrow."""
    table = with_gaps(read_columns(path, None, filters))
    table.attrs = read_about(path)
    return table


def read_columns(path: str | Path, columns: list[str] | None, filters: Any) -> pd.DataFrame:
    read_about(path)
    try:
        return pq.read_table(
            path, columns=columns, filters=filters, page_checksum_verification=True
        ).to_pandas()
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}") from None


def look_up(
    path: Path, cases: list[Case], seeds: list[int], algorithms: list[Algorithm], *, optional: bool = False
) -> pd.DataFrame:
    """The rows that measuring would give, in the same order, so that notebooks render without computing."""
    wanted = pd.DataFrame(
        {"instance": [c.name for c in cases], "k": [c.k for c in cases], "seed": seeds}
    ).merge(
        pd.DataFrame([(a.name, a.options_text) for a in algorithms], columns=["algorithm", "options"]),
        how="cross",
    )
    filters = [(name, "in", wanted[name].unique().tolist()) for name in ("instance", "k", "algorithm")]
    stored = read_measurements(path, filters)
    rows = pd.MultiIndex.from_frame(stored[ROW_IDENTITY]).get_indexer(pd.MultiIndex.from_frame(wanted))
    if len(absent := np.flatnonzero(rows < 0)):
        if optional:
            return empty_table()
        first = wanted.iloc[absent[0]]
        raise StudyError(
            f"{path} lacks {len(absent):,} of the {len(wanted):,} measurements wanted, among them "
            f"{first['algorithm']}({first['options']}) on {first['instance']} with k={first['k']}. "
            "They have to be computed: run again without --render."
        )
    found = stored.take(rows).reset_index(drop=True)
    # An older file has no column for an argument that instances have gained since, such as `spread`.
    described = _described(cases).take(np.repeat(range(len(cases)), len(algorithms))).reset_index(drop=True)
    return tidy(_in_order(found.join(described[described.columns.difference(found.columns)])))
