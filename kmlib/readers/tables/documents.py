"""JSON: GeoJSON, a list of records, or a list of rows; the lists also as the only one in an object."""

import json
import re
from typing import Any

import numpy as np

from kmlib.checks import InputError
from kmlib.readers.notes import Notes
from kmlib.readers.tables.column import Column
from kmlib.readers.tables.frames import object_values, records_table
from kmlib.readers.tables.grid import quoted
from kmlib.readers.tables.table import Shapes, Table

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{])')


def is_json(text: str, file_name: str) -> bool:
    return bool(_START.match(text)) or bool(re.search(r"(?i)json(l)?(\.gz)?$", file_name) and text[0] in "[{")


def parse_json(text: str, source: str) -> Any:
    """One document, or the list of those that stand one on each line."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            try:
                return [json.loads(line) for line in text.split("\n") if line.strip()]
            except json.JSONDecodeError:
                raise error from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, character {error.colno}: truncated or damaged JSON ({error.msg})"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: damaged JSON, nested too deeply or with too long a number") from None


def document_table(document: Any, notes: Notes) -> Table:
    if isinstance(document, dict) and document.get("type") == "Feature":
        document = [document]
    if isinstance(document, dict) and isinstance(document.get("features"), list):
        return _features(document["features"], _crs(document.get("crs"), notes), notes)
    if isinstance(document, dict):
        lists = [value for value in document.values() if isinstance(value, list)]
        if len(lists) == 1 and lists[0] and isinstance(lists[0][0], dict | list):
            document = lists[0]
    if isinstance(document, list) and all(isinstance(record, dict) for record in document):
        if document and document[0].get("type") == "Feature":
            return _features(document, None, notes)
        return records_table(list(map(_flat, document)), notes, "record")
    if is_rows(document):
        columns = [
            Column("", at, object_values(each)) for at, each in enumerate(zip(*document, strict=True), 1)
        ]
        return Table(notes, columns, np.arange(1, len(document) + 1))
    has = f"; it has {quoted(document)}" if isinstance(document, dict) and document else ""
    raise InputError(
        f"{notes.source} is JSON, but not GeoJSON features, a routing service's table, a list of records "
        f"or a list of equally long rows{has}"
    )


def is_rows(value: Any) -> bool:
    """Whether this is a list of lists of one length."""
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(row, list) and len(row) == len(value[0]) > 0 for row in value)
    )


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """{"location": {"lat": 1}} has the column "location lat"."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        flat |= (
            {f"{key} {inner}": each for inner, each in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return flat


def _features(features: list[Any], crs: str | None, notes: Notes) -> Table:
    records = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise InputError(f"{notes.source}, feature {number} is not a GeoJSON feature")
        own_id = {"id": feature["id"]} if "id" in feature else {}
        records.append(own_id | (feature.get("properties") or {}))
    table = records_table(records, notes, "feature")
    table.shapes = Shapes([feature.get("geometry") for feature in features], crs, geojson=True)
    return table


def _crs(member: Any, notes: Notes) -> str | None:
    """The system that GeoJSON of before RFC 7946 may name, as GDAL still does for projected data."""
    if member is None:
        return None
    about = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(about, dict) or not (name := about.get("name") or about.get("code")):
        raise InputError(f"{notes.source}: its crs member names no coordinate system")
    code = re.search(r"^(\d+)$|EPSG.*?(\d+)$", str(name), re.IGNORECASE)
    if code:
        return f"EPSG:{code[1] or code[2]}"
    return "OGC:CRS84" if str(name).upper().endswith("CRS84") else str(name)
