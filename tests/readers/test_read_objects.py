"""DataFrames, Parquet, geometries, routing services' tables, and Gower's distance."""

import json
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from reading import (
    DEGREES,
    LOUD,
    NAMES,
    PEOPLE,
    SQUARE,
    TOWNS,
    WIDE,
    XY,
    assert_distances,
    great_circle,
    long_rows,
    warns,
)
from scipy.spatial.distance import cdist

import kmlib

pytestmark = LOUD

POINTS = pd.DataFrame({"lon": DEGREES[:, 1], "lat": DEGREES[:, 0], "demand": PEOPLE}, NAMES)
LONG = pd.DataFrame(dict(zip(["origin", "destination", "minutes"], long_rows(), strict=True)))
PLACES = gpd.GeoDataFrame(
    {"name": NAMES, "population": PEOPLE}, geometry=shapely.points(DEGREES[:, ::-1]), crs="EPSG:4326"
)
EARTH = great_circle(DEGREES)
FRAMES = {
    "points": (POINTS, EARTH, NAMES),
    "nullable": (POINTS.reset_index(names="name").convert_dtypes(), EARTH, NAMES),
    "filtered": (POINTS.reset_index(names="name")[3:], EARTH[3:, 3:], NAMES[3:]),
    "matrix": (pd.DataFrame(WIDE, NAMES, TOWNS).add_suffix(" depot"), WIDE, NAMES),
    "shuffled square": (pd.DataFrame(SQUARE, NAMES, NAMES).iloc[:, ::-1], SQUARE, NAMES),
    "numbered square": (pd.DataFrame(SQUARE), SQUARE, None),
    "long": (LONG, WIDE, NAMES),
    "categories": (LONG.astype({"origin": "category"}), WIDE, NAMES),
    "stacked": (LONG.set_index(["origin", "destination"]), WIDE, NAMES),
    "timedeltas": (LONG.assign(minutes=pd.to_timedelta(LONG.minutes, "min")), WIDE, NAMES),
    "float ids": (
        LONG.assign(origin=np.arange(16.0, 0, -1).repeat(5)),
        WIDE,
        list(map(str, range(16, 0, -1))),
    ),
    "geometry": (PLACES, EARTH, NAMES),
}


@pytest.mark.parametrize("case", FRAMES)
def test_a_frame_and_its_parquet_file(case, tmp_path):
    frame, distances, names = FRAMES[case]
    before = frame.copy()
    frame.to_parquet(tmp_path / "table.parquet")
    for instance in (
        kmlib.read(frame),
        kmlib.read(source=frame),
        kmlib.read(path=tmp_path / "table.parquet"),
    ):
        assert_distances(instance, distances)
        assert instance.client_names == (names and tuple(names))
    assert frame.equals(before)


def test_a_frames_columns_by_label_and_its_faults_by_position():
    assert_distances(kmlib.read(pd.DataFrame(WIDE), features=[0, 2]), cdist(WIDE[:, [0, 2]], WIDE[:, [0, 2]]))
    assert_distances(kmlib.read(POINTS, sites=POINTS[:3]), EARTH[:, :3])
    assert_distances(kmlib.read(pd.DataFrame(WIDE, NAMES, TOWNS).stack()), WIDE)
    with pytest.raises(kmlib.InputError, match="the DataFrame, row 2, column 'lat': the cell is empty"):
        kmlib.read(POINTS.assign(lat=POINTS.lat.mask(POINTS.index == NAMES[2])))
    for wrong in (POINTS[:0], POINTS[[]], None, 7):
        with pytest.raises(kmlib.InputError):
            kmlib.read(wrong)


@pytest.fixture
def read_json(read):
    return lambda document, **options: read(json.dumps(document), file="data.json", **options)


def test_a_geodataframe_goes_by_its_crs(tmp_path):
    flat = PLACES.to_crs(32632)
    metres = cdist(flat.get_coordinates(), flat.get_coordinates())
    flat.to_file(tmp_path / "flat.geojson")
    flat.to_parquet(tmp_path / "flat.parquet")
    for source in (flat, tmp_path / "flat.geojson", tmp_path / "flat.parquet"):
        assert_distances(instance := kmlib.read(source), metres)
        assert (instance.crs, instance.weights.tolist()) == ("EPSG:32632", PEOPLE.tolist())
    assert_distances(kmlib.read(flat, sites=PLACES[:4]), metres[:, :4])
    assert_distances(kmlib.read(POINTS, sites=flat[:4]), EARTH[:, :4])
    assert_distances(kmlib.read(PLACES.geometry.set_crs(4269, allow_override=True)), EARTH)
    with warns("stretches"):
        kmlib.read(PLACES.to_crs(3857))
    with warns("taken for longitude and latitude"):
        assert_distances(kmlib.read(PLACES.set_crs(None, allow_override=True)), EARTH)


def test_geojson_needs_neither_geopandas_nor_pyproj(read_json, read, monkeypatch):
    document, flat = (json.loads(frame.to_json()) for frame in (PLACES, PLACES.to_crs(32632)))
    for name in ("geopandas", "pyproj"):
        monkeypatch.setitem(sys.modules, name, None)
    document["features"][0]["geometry"]["coordinates"].append(250.0)  # a height
    assert_distances(read_json(document), EARTH)
    assert_distances(read("\n".join(map(json.dumps, document["features"]))), EARTH)
    assert read_json(flat).crs == "EPSG:32632"
    document["features"][4]["geometry"] = None
    with pytest.raises(kmlib.InputError, match="feature 5: the geometry is missing"):
        read_json(document)


def test_a_polygon_counts_as_a_point_inside_it():
    ring = shapely.box(0, 0, 900, 900).difference(shapely.box(100, 100, 800, 800))
    islands = shapely.box(2000, 0, 2100, 100).union(shapely.box(3000, 0, 3100, 100))
    instance = kmlib.read(gpd.GeoDataFrame(geometry=[ring, islands], crs=27700))
    assert shapely.contains([ring, islands], shapely.points(instance.client_points)).all()


@pytest.mark.parametrize(
    ("name", "count", "weight"),
    [("ne_110m_populated_places_simple", 243, "pop_max"), ("ne_110m_admin_0_countries", 177, "POP_EST")],
)
def test_natural_earth(data_folder, name, count, weight):
    path = data_folder / "geojson" / f"{name}.json"
    with warns(weight if weight == "pop_max" else None):  # which has rivals
        instance = kmlib.read(path)
    frame = gpd.read_file(path)
    assert (instance.n_clients, instance.weights.tolist()) == (count, frame[weight].tolist())
    assert shapely.intersects(frame.geometry.array, shapely.points(instance.client_points[:, ::-1])).all()


TIMES, METRES = [[0, 60, None], [70, 5, 90]], [[0, 800, None], [900, 40, 1500]]
PAIRS = [[(j, i, TIMES[j][i], METRES[j][i]) for i in range(3)] for j in range(2)]
SERVICES = {
    "OSRM": {
        "code": "Ok",
        "durations": TIMES,
        "distances": METRES,
        "sources": [{"name": "", "location": [7, 45]}] * 2,
        "destinations": [{"name": "", "location": [8, 46]}] * 3,
    },
    "GraphHopper": {"distances": METRES, "times": TIMES, "weights": TIMES},
    "Valhalla": {
        "sources_to_targets": [
            [{"from_index": j, "to_index": i, "time": t, "distance": m} for j, i, t, m in row]
            for row in PAIRS
        ],
        "sources": [[{"lon": 7, "lat": 45}] * 2],
    },
    "Valhalla, concise": {"sources_to_targets": {"durations": TIMES, "distances": METRES}},
    "Google": {
        "origin_addresses": ["a", "b"],
        "destination_addresses": ["P", "Q", "R"],
        "rows": [
            {
                "elements": [
                    {"status": "ZERO_RESULTS"}
                    if t is None
                    else {"duration": {"value": t}, "distance": {"value": m}}
                    for *_, t, m in row
                ]
            }
            for row in PAIRS
        ],
    },
    "Google Routes": [
        {"originIndex": j, "destinationIndex": i, "status": {}}
        | ({"condition": "ROUTE_NOT_FOUND"} if t is None else {"duration": f"{t}s"})
        | ({"distanceMeters": m} if m else {})
        for j, i, t, m in PAIRS[1] + PAIRS[0]
    ],
}


@pytest.mark.parametrize("service", SERVICES)
def test_routing_services(read_json, service):
    with warns("distance option|no route for 1 of 6 pairs|transpose option") as caught:
        assert read_json(SERVICES[service]).distances.tolist() == [[0, 60, np.inf], [70, 5, 90]]
    assert len(caught) == 3
    instance = read_json(SERVICES[service], distance="distance", missing=9999, transpose=True)
    assert instance.distances.T.tolist() == [[0, 800, 9999], [900, 40, 1500]]


def test_plain_json(read_json):
    assert_distances(read_json({"durations": SQUARE.tolist()}), SQUARE)
    assert_distances(read_json(SQUARE.tolist()), SQUARE)
    assert_distances(read_json([{"x": x, "y": y} for x, y in XY]), cdist(XY, XY))
    with pytest.raises(kmlib.InputError, match="it has 'colour', 'size'"):
        read_json({"colour": "red", "size": 4})


MIXED = (
    "name,age,colour,member,weight / a,20,red,True,50 / b,30,blue,False,70 / c,60,red,True, / d,,NA,False,90"
)
GOWER = np.array(
    [
        [0, (0.25 + 1 + 1 + 0.5) / 4, 1 / 3, 1],
        [0, 0, (0.75 + 1 + 1) / 3, 0.5 / 2],
        [0, 0, 0, 1],
        [0, 0, 0, 0],
    ]
)


def test_gower_by_hand(read, tmp_path):
    with warns("'weight' is taken for one of the features"):
        instance = read(MIXED, metric="gower")
    assert_distances(instance, GOWER + GOWER.T)
    assert instance.client_names == tuple("abcd")
    frame = pd.read_csv(tmp_path / "data.csv", index_col="name")
    for table in (frame, frame.convert_dtypes(), frame.to_numpy()):
        assert_distances(kmlib.Instance.from_points(table, metric="gower"), GOWER + GOWER.T)
    assert_distances(
        kmlib.read(frame, sites=frame[:2], metric="gower", weight=False), (GOWER + GOWER.T)[:, :2]
    )


def test_gower_on_declared_categories_and_on_rows_with_nothing_in_common():
    frame = pd.DataFrame({"grade": pd.Categorical([3, 1, 9]), "same": 5})
    for instance in (kmlib.read(frame, metric="gower"), kmlib.Instance.from_points(frame, metric="gower")):
        assert_distances(instance, (1 - np.eye(3)) / 2)
    with pytest.raises(kmlib.InputError, match=r"rows 0 and 1 .* no feature that both fill in"):
        kmlib.Instance.from_points([[1, None], [None, "a"]], metric="gower")
