"""Users' tables: each layout gives the right numbers, however it was saved, or a message with the place."""

import csv
import gzip
import io
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kmlib

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # test_read_guesses.py is about those

POINTS = [[0.5, 1.25], [3.5, 5.25], [1200.75, -2.5], [7.0, 8.125]]
NAMES = ("007", "NA", "Zoë's café", "=1+1")
WEIGHTS = [2, 1500, 0, 3.5]
MATRIX = [[1.5, 20, 3], [4, 5.25, 6], [7, 8, 1900.5], [10, 11, 12]]
SITES = ("North", "010", "<b>")
TABLES = {
    "points": [["name", "x", "y", "weight"]]
    + [[n, *p, w] for n, p, w in zip(NAMES, POINTS, WEIGHTS, strict=True)],
    "matrix": [["client", "demand", *SITES]]
    + [[n, w, *d] for n, w, d in zip(NAMES, WEIGHTS, MATRIX, strict=True)],
    "long": [["customer", "store", "distance", "demand"]]
    + [[NAMES[j], SITES[i], MATRIX[j][i], WEIGHTS[j]] for j in range(4) for i in range(3)],
}


def between(clients, sites=None):
    return np.array([[math.dist(a, b) for b in (clients if sites is None else sites)] for a in clients])


def assert_is_the_clean_table(instance, layout):
    np.testing.assert_allclose(instance.distances, between(POINTS) if layout == "points" else MATRIX)
    assert instance.weights.tolist() == WEIGHTS
    assert instance.client_names == NAMES
    assert instance.facility_names == (NAMES if layout == "points" else SITES)


@given(
    layout=st.sampled_from(list(TABLES)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    delimiter=st.sampled_from(",;\t|"),
    title=st.sampled_from(
        [[], ["Sites for review"], ["Depots, 2024; draft"], ["Exported", 2024], ["# notes"]]
    ),
    habits=st.sets(
        st.sampled_from(["comma", "thousands", "quotes", "spaces", "blanks", "index", "upper", "trail"])
    ),
)
def test_a_table_reads_the_same_however_it_was_saved(
    tmp_path_factory, layout, encoding, line_end, delimiter, title, habits
):
    def spelt(cell):
        if not isinstance(cell, str):
            cell = f"{cell:,}" if "thousands" in habits else str(cell)
            cell = cell.translate(str.maketrans(".,", ",.")) if "comma" in habits else cell
        return f" {cell} " if "spaces" in habits else cell

    header, *body = TABLES[layout]
    rows = [[name.upper() if "upper" in habits and name not in SITES else name for name in header], *body]
    if "index" in habits:
        rows = [[str(at - 1) if at else "", *row] for at, row in enumerate(rows)]
    rows = [[*map(spelt, row), *[""] * ("trail" in habits)] for row in rows]
    if "blanks" in habits:
        rows = [[], *rows[:2], [" "], [""] * 4, *rows[2:], []]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quotes" in habits else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting).writerows([title, *rows])
    path = tmp_path_factory.mktemp("saved") / "table.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    assert_is_the_clean_table(kmlib.read(path), layout)


@pytest.mark.parametrize("layout", TABLES)
def test_a_workbook_with_a_notes_sheet_a_title_and_a_margin(tmp_path, layout):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in [["Customers"], [], *TABLES[layout]]:
        sheet.append([None, *row])
    for cell in sheet["B"]:
        if cell.value == "007":
            cell.value, cell.number_format = 7, "000"
    book.save(tmp_path / "book.xlsx")
    assert_is_the_clean_table(kmlib.read(tmp_path / "book.xlsx"), layout)


def test_a_workbook_holds_clients_and_sites_and_mixes_numbers_with_text(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x", "y"], [1.234, "2,5"], [0, 0]]:
        book.active.append(row)
    sheet = book.create_sheet("Sites")
    for row in [["y", "x"], [4, 3]]:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    np.testing.assert_allclose(
        kmlib.read(path, sites_sheet="sites").distances, between([[1.234, 2.5], [0, 0]], [[3, 4]])
    )
    with pytest.raises(kmlib.InputError, match="no sheet 'Other'; it has 'Sheet', 'Sites'"):
        kmlib.read(path, sheet="Other")


TRIANGLE = [[0, 0], [3, 4], [6, 1.5]]


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("x,y / 0,0 / 3,4 / 6,1.5", {}, None),
        ("0,0 / 3,4 / 6,1.5", {}, None),
        ("0 0 / 3\t 4 /  6 1.5 ", {}, None),
        ("# x y / 0 0 / 3 4 / 6 1.5", {}, None),
        ("# made by a script / # x,y / 0,0 / 3,4 / 6,1.5", {}, None),
        ("0;0 / 3;4 / 6;1,5", {}, None),
        ("sep=; / x;y / 0;0 / 3;4 / 6;1,5", {}, None),
        ("A,0,0 / B,3,4 / C,6,1.5", {}, "ABC"),
        (
            "Customer 1,0,0 / Customer 2,3,4 / Customer 3,6,1.5",
            {},
            ["Customer 1", "Customer 2", "Customer 3"],
        ),
        ("1,0,0 / 2,3,4 / 3,6,1.5", {}, None),
        (",0,1 / 0,0.0,0.0 / 1,3.0,4.0 / 2,6.0,1.5", {}, None),
        ("0,1 / 0.0,0.0 / 3.0,4.0 / 6.0,1.5", {}, None),
        ('"x" "y" / "1" 0 0 / "2" 3 4 / "3" 6 1.5', {}, None),
        ("Y (m),Notes,X (m),ID,age / 0,,0,7,30 / 4,ok,3,5,41 / 1.5,,6,9,52", {}, "759"),
        ("POINT_X,POINT_Y,OBJECTID / 0,0,4 / 3,4,5 / 6,1.5,6", {}, "456"),
        ("Easting,Northing,town / 0,0,A / 3,4,B / 6,1.5,C", {}, "ABC"),
        ("x,y,z / 0,0,0 / 3,0,4 / 6,0,1.5", {}, None),
        ("name,x,y / A,0,0 / A,3,4 / B,6,1.5", {}, "AAB"),
        ("name,x,y / x,0,0 / y,3,4 / z,6,1.5", {}, "xyz"),
        ("name,x,y,2019 / A,0,0,5 / B,3,4,6 / C,6,1.5,7", {}, "ABC"),
        ('name,x,y / "A" ,"0" ,0 / ="01", 3, "4" / C,６,1.5', {}, ["A", "01", "C"]),
        ("Where,Position, / name,x,y / A,0,0 / B,3,4 / C,6,1.5", {}, "ABC"),
        ("customer,store,x,y,distance / A,S,0,0,1 / B,S,3,4,2 / C,T,6,1.5,3", {}, "ABC"),
        ("region,kind,x,y,cost / N,u,0,0,1 / N,v,3,4,2 / S,u,6,1.5,3", {}, "NNS"),
        ("age,rooms,cost / 0,0,5 / 3,4,5 / 6,1.5,5", {}, None),
        ("customer_id,income,age / 17,0,0 / 5,3,4 / 90,6,1.5", {}, ["17", "5", "90"]),
        ("Unnamed: 0,a,b,kind / 0,0,0,u / 1,3,4,u / 2,6,1.5,v", {}, None),
        (",a,b / 40,0,0 / 7,3,4 / 12,6,1.5", {}, ["40", "7", "12"]),
        ("n,a,b / 1,0,0 / 2,3,4 / 3,6,1.5", {}, "123"),
        ("name,f1,f2,f3 / A,0,0,9 / B,3,4,9 / C,6,1.5,9", {"format": "points"}, "ABC"),
        ("who,a,b,c / A,0,0,5 / B,3,4,9 / C,6,1.5,2", {"x": "A", "y": "b", "name": "who"}, "ABC"),
        ("a,b,c / 0,5,0 / 3,9,4 / 6,2,1.5", {"features": ["a", 3]}, None),
        ("a,b,c / 0,5,0 / 3,9,4 / 6,2,1.5", {"features": "a,c"}, None),
        ("x,y,weight / 0,0,5 / 3,4,9 / 6,1.5,2", {"weight": False}, None),
        ("x:y / 0:0 / 3:4 / 6:1.5", {"delimiter": ":"}, None),
        ("x;y / 0,000;0,000 / 3,000;4,000 / 6,000;1,500", {}, None),
    ],
)
def test_points(read, text, options, names):
    instance = read(text, **options)
    np.testing.assert_allclose(instance.distances, between(TRIANGLE))
    assert instance.client_names == (names and tuple(names))
    assert instance.weights.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("text", "options", "weights"),
    [
        ("x,y,Annual Demand (t) / 0,0,5 / 1,1,2", {}, [5, 2]),
        ("x,y,population / 0,0,5 / 1,1,2", {}, [5, 2]),
        ("x,y,population,weight / 0,0,9,5 / 1,1,9,2", {}, [5, 2]),
        ("demand_id,x,y / 5,0,0 / 2,1,1", {}, [1, 1]),
        ('x,y,weight / 0.5,0,"1,200" / 1,1,950', {}, [1200, 950]),
        ("x;y;weight / 0,5;0;1.200 / 1;1;950", {}, [1200, 950]),
        ("x;y;weight / 0;0;1 200 / 1;1;1'950", {}, [1200, 1950]),
        ("x;y;weight / 0;0;1.200 / 1;1;950", {"decimal": ","}, [1200, 950]),
        ("x,y,weight / 0,0,1.200 / 1,1,950", {}, [1.2, 950]),
        ("client,W1,W2,pop / a,1,2,5 / b,3,4,2", {}, [5, 2]),
    ],
)
def test_weights(read, text, options, weights):
    assert read(text, **options).weights.tolist() == weights


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("lon,lat", {}),
        ("Longitude (°),LATITUDE", {}),
        ("store_lng,store_lat", {}),
        ("a,b", {"lon": "a", "lat": "b"}),
        ("x,y", {"metric": "haversine"}),
    ],
)
def test_latitude_and_longitude_give_great_circle_km(read, header, options):
    instance = read(f"{header} / 120,0 / −150,0 / 0,90", **options)
    np.testing.assert_allclose(instance.distances, (1 - np.eye(3)) * math.pi / 2 * 6371.0088)
    assert "great-circle" in instance.description


@pytest.mark.parametrize(
    "sites", ["site,Y,X / S,4,3 / T,0,1", "S,3,4 / T,1,0", "id,name,easting,northing / 8,S,3,4 / 9,T,1,0"]
)
def test_a_second_file_of_sites(read, sites):
    instance = read("x,y,demand / 0,0,1 / 3,4,2 / 6,1.5,3", sites)
    np.testing.assert_allclose(instance.distances, between(TRIANGLE, [[3, 4], [1, 0]]))
    assert instance.facility_names == ("S", "T")


SQUARE = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
WIDE = [[1, 2, 3], [4, 5, 9]]


@pytest.mark.parametrize(
    ("text", "distances", "clients", "sites"),
    [
        ("0,1,2 / 3,0,4 / 5,6,0", SQUARE, None, None),
        ("0 1 2 / 3 0 4 / 5 6 0", SQUARE, None, None),
        ("0,7 / 7,0", [[0, 7], [7, 0]], None, None),
        ("0,1,2 / 0,1,2 / 3,0,4 / 5,6,0", SQUARE, None, None),
        (",0,1,2 / 0,0,1,2 / 1,3,0,4 / 2,5,6,0", SQUARE, "012", "012"),
        (",A,B,C / A,0,1,2 / B,3,0,4 / C,5,6,0", SQUARE, "ABC", "ABC"),
        (",x,y,w / x,0,1,2 / y,3,0,4 / w,5,6,0", SQUARE, "xyw", "xyw"),
        ("km,C,A,B / A,2,0,1 / B,4,3,0 / C,0,5,6", SQUARE, "ABC", "ABC"),
        ("id,30,10,20 / 10,2,0,1 / 20,4,3,0 / 30,0,5,6", SQUARE, ["10", "20", "30"], ["10", "20", "30"]),
        ("A,B,C / 0,1,2 / 3,0,4 / 5,6,0", SQUARE, "ABC", "ABC"),
        ("A,B,C / A,0,1,2 / B,3,0,4 / C,5,6,0", SQUARE, "ABC", "ABC"),
        ("A,0,1,2 / B,3,0,4 / C,5,6,0", SQUARE, "ABC", "ABC"),
        ("7,8,9 / 0,1,2 / 3,0,4 / 5,6,0", SQUARE, "789", "789"),
        ("4,2,3 / 1,5,9", [[4, 2, 3], [1, 5, 9]], None, None),
        (",P,Q,R / a,1,2,3 / b,4,5,9", WIDE, "ab", "PQR"),
        (",f0,f1,f2 / a,1,2,3 / b,4,5,9", WIDE, "ab", ["f0", "f1", "f2"]),
        ("customer,07,08,09 / a,1,2,3 / b,4,5,9", WIDE, "ab", ["07", "08", "09"]),
        ("from/to,p,q,r / a,1,2,3 / b,4,5,9", WIDE, "ab", "pqr"),
        ("S1,S2,S3 / 1,2,3 / 4,5,9", WIDE, None, ["S1", "S2", "S3"]),
        (
            "id,name,Depot A,Depot B,Depot C / 7,a,1,2,3 / 9,b,4,5,9",
            WIDE,
            "ab",
            ["Depot A", "Depot B", "Depot C"],
        ),
        ("P,Q,R, / 1,2,3,a / 4,5,9,b", WIDE, "ab", "PQR"),
        (",P,Q,R,Remarks / a,1,2,3,checked / b,4,5,9,", WIDE, "ab", "PQR"),
    ],
)
def test_matrices(read, text, distances, clients, sites):
    instance = read(text)
    assert instance.distances.tolist() == distances
    assert (instance.client_names, instance.facility_names) == (
        clients and tuple(clients),
        sites and tuple(sites),
    )


PAIRS = [(client, site, 1 + 2 * j + i + 0.5) for j, client in enumerate("abc") for i, site in enumerate("ST")]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("client,site,distance", "{c},{s},{d}", {}),
        ("Distance (km),Facility,Demand point", "{d},{s},{c}", {}),
        ("origin,destination,cost", "{c},{s},{d}", {}),
        ("to,from,minutes", "{s},{c},{d}", {}),
        ("from_store,to_customer,dist", "{s},{c},{d}", {}),
        ("name,DestinationName,distance", "{s},{c},{d}", {}),
        ("origin,destination,distance,demand", "{s},{c},{d},{w}", {}),
        ("source,target,weight", "{c},{s},{d}", {}),
        ("origin_id,destination_id,duration_s,distance_m", "{c},{s},9{d},{d}", {}),
        ("Name,OriginID,DestinationID,DestinationRank,Total_Length", "{c} - {s},{c},{s},{w},{d}", {}),
        ("client,client_lat,client_lon,site,distance", "{c},1.{w},2.{w},{s},{d}", {}),
        ("u,v,q", "{s},{c},{d}", {}),
        ("", "{c},{s},{d}", {}),
        ("origin,destination,km,miles", "{s},{c},{d},9", {"client": "destination", "distance": "km"}),
    ],
)
def test_long_tables(read, header, row, options):
    rows = [row.format(c=c, s=s, d=d, w=ord(c)) for c, s, d in PAIRS]
    instance = read("\n".join([header, *rows, rows[0]]), **options)
    assert instance.distances.tolist() == [[1.5, 2.5], [3.5, 4.5], [5.5, 6.5]]
    assert (instance.client_names, instance.facility_names) == (tuple("abc"), tuple("ST"))


@pytest.mark.parametrize(
    "rows",
    [
        "1,2,5 / 1,3,7 / 2,3,4",
        "1,2,5 / 1,3,7 / 2,3,4 / 2,1,5 / 3,1,7 / 3,2,4",
        "1,1,0 / 1,2,5 / 1,3,7 / 2,2,0 / 2,3,4 / 3,3,0",
    ],
)
def test_a_long_table_among_the_same_places_may_omit_the_diagonal_or_one_direction(read, rows):
    assert read(f"from,to,distance / {rows}").distances.tolist() == [[0, 5, 7], [5, 0, 4], [7, 4, 0]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (" ", {}, "is empty"),
        ("name,x,y", {}, "no rows of data"),
        ("Title /  / name,x,y / A,1,2 /  / B,,3", {}, "row 6, column 'x': the cell is empty"),
        ("name,x,y / A,n/a,n/a / B,1,3", {}, "row 2, column 'x': 'n/a' is not a number"),
        ("name,x,y / A,1,2 / B,1", {}, "row 3, column 'y': the cell is empty"),
        ("from,P,Q / a,1,2 / b,1,3 / ,2,5", {}, "row 4, column 'from': the cell is empty"),
        ("x,y / 1,2 / 1,inf", {}, "row 3, column 'y': 'inf' is not a finite"),
        ("x,y / 1,2 / 1_0,NaN", {}, "row 3, column 'x'"),
        ("a,b / 1,2 / 5,oops / 3,4", {}, "row 3, column 'b': 'oops'"),
        ("a,b,c / 1,2,7 / 5,3,8 / 3,4,oops", {}, "row 4, column 'c': 'oops'"),
        ("1.5,oops / 5,2 / 3,4", {}, "row 1, column 2: 'oops'"),
        ("1.5, / 5,2 / 3,4", {}, "row 1, column 2: the cell is empty"),
        ("x,y / 1,2 / x,y / 3,4", {}, "row 3, column 'x'"),
        ("x,y,weight / 1,2,3 / 1,2,-3", {}, "row 3, column 'weight': the weight -3 is negative"),
        ("x,y,weight / 1,2, / 1,2,", {}, "row 2, column 'weight': the cell is empty"),
        ("x,y,weight,demand / 1,2,3,4", {}, "ambiguous: the weight could be any of 'weight', 'demand'"),
        ("x,y,x / 1,2,3", {}, "ambiguous: the x"),
        ("pickup_lat,pickup_lon,drop_lat,drop_lon / 1,2,3,4", {}, "ambiguous: the lat"),
        ("name,lat,size / A,1,2", {}, "no lon column"),
        ("name,x,size / A,1,2 / B,4,4", {}, "no y column"),
        ("lat,lon / 10,20 / 91,20", {}, "row 3, column 'lat': the latitude 91 is beyond 90"),
        ("name,x,y / A,1,5,2,5", {}, "row 2, column 5: the row has more cells"),
        ("name,x,y / A,1,5,2 / B,3,5,4", {}, "row 2, column 4: the row has more cells"),
        ('name,x,y / "A,1,2 / B,3,4', {}, "row 2: a quotation mark"),
        ("x;y / 1,5;2 / 2.5;3", {}, "row 3, column 'x': '2.5' does not use the same decimal mark"),
        ('x,y / "1,234",2 / 5,3', {}, "row 2, column 'x': '1,234' is ambiguous"),
        ("x;y;weight / 0;0;1.200 / 1;1;950", {}, "'1.200' is ambiguous"),
        ("name,x,y / A,1,2 / B,3,4 / Total,4,6", {}, "row 4, .* total"),
        ("id,name / 1,A / 2,B", {}, "no coordinates"),
        ("1,5 / 2,7 / 3,4 / 4,9", {}, "column 1 may be an id or a coordinate"),
        (" / ".join(f"{n}.5,2,{n}" for n in range(20, 40)), {}, "ambiguous: three columns"),
        ("1,2,3,4 / 5,6,7,9 / 3,3,8,1", {}, "row 1 is ambiguous"),
        (",A,B / A,0,-1 / B,1,0", {}, "row 2, column 'B': the distance -1 is negative"),
        (",A,B,C / A,0,1,2 / B,,0,4 / C,5,6,0", {}, "row 3, column 'A': the cell is empty.* missing option"),
        (",P,Q,R / a,1,2, / b,4,5,", {}, "row 2, column 'R': the cell is empty"),
        (",P,Q,R / a,,2,1 / b,,5,3", {}, "row 2, column 'P': the cell is empty"),
        (",P,Q,R / a,1,2,unreachable / b,4,5,3", {}, "row 2, column 'R': 'unreachable'"),
        (",A,B,C / A,1,.2,-.3 / B,.2,1,.5 / C,-.3,.5,1", {}, "row 2, column 'A'.* similarities"),
        ("1,.2,.3 / .2,1,.5 / .3,.5,1", {}, "similarities"),
        ("from,to,value / a,a,1 / a,b,.2 / b,a,.2 / b,b,1", {}, "row 2, .* similarities"),
        ("from,to,similarity / a,S,1 / a,T,.2 / b,S,.2 / b,T,1", {}, "similarities"),
        ("client,site,distance / a,S,1 / a,T,2 / b,S,3", {}, "client 'b' .*row 4.* site 'T' .* is missing"),
        ("client,site,distance / a,S,1 / b,S,3 / a,S,2", {}, "row 4, .*conflicting distances .* in row 2"),
        (
            "client,site,distance,demand / a,S,1,5 / a,T,2,6",
            {},
            "row 3, column 'demand': conflicting weights",
        ),
        ("site,distance / S,1 / T,2 / S,3 / T,4", {}, "needs a column of clients and one of sites"),
        ("from,to,dist_km / a,S,1 km / a,T,2 km", {}, "row 2, column 'dist_km': '1 km'"),
        ("client,site,km,miles / a,S,8,5 / a,T,16,10", {}, "ambiguous: the distance"),
        ("x,y / 1,2", {"weight": "size"}, "no column 'size', which the weight option names; it has 'x', 'y'"),
        ("x,y / 1,2", {"wieght": "x"}, "no option 'wieght'"),
        ("x,y / 1,2", {"rounding": "floor"}, "rounding option does not apply"),
        ("x,y / 1,2", {"x": "x", "lat": "y"}, "in one way"),
        ("x,y / 1,2", {"sites": "lat,lon / 1,2"}, "must have the same coordinates"),
        ("x,y / 1,2", {"sites": "x,y / 1,?"}, "sites.csv, row 2, column 'y'"),
        ("x,y / 1,2", {"metric": "nearness"}, "metric 'nearness'"),
        ("x,y / 1,2", {"encoding": "klingon"}, "encoding 'klingon'"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, options, message):
    with pytest.raises(kmlib.InputError, match=message):
        read(text, **options)


@given(
    st.lists(
        st.lists(
            st.sampled_from(
                [
                    "",
                    "0",
                    "1",
                    "2",
                    "1.5",
                    "1,5",
                    "-3",
                    "x",
                    "y",
                    "a",
                    "b",
                    "name",
                    "site",
                    "client",
                    "distance",
                    "weight",
                    "lat",
                    '"',
                    "#",
                ]
            ),
            max_size=5,
        ),
        max_size=6,
    ),
    st.sampled_from(",;\t "),
)
def test_any_text_gives_an_instance_or_an_input_error(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.mktemp("any") / "table.txt"
    path.write_text("\n".join(map(delimiter.join, rows)))
    try:
        assert kmlib.read(path).n_clients <= len(rows) + 1
    except kmlib.InputError as error:
        assert "table.txt" in str(error)


def test_the_description_says_what_was_used_and_what_was_not(read):
    description = read("Depots 2024 / name;lat;lon;demand;age / A;1,5;2;3;4").description
    for fact in [
        "Latitude: column 'lat'",
        "Weights: column 'demand'",
        "Not used: 'age'",
        "decimal comma",
        "'Depots 2024'",
    ]:
        assert fact in description


@pytest.mark.parametrize("index", [True, False])
def test_what_pandas_writes(tmp_path, index):
    values = np.random.default_rng(0).random((20, 5))
    path = tmp_path / "frame.csv"
    pd.DataFrame(values).to_csv(path, index=index)
    assert kmlib.read(path).distances.tolist() == values.tolist()
    pd.DataFrame(values, columns=["a", "b", "c", "d", "e"]).to_csv(path, index=index)
    np.testing.assert_allclose(kmlib.read(path).distances, between(values))


def test_another_code_page_is_refused_until_it_is_named(tmp_path):
    (path := tmp_path / "towns.csv").write_bytes("name,x,y\nМосква,1,2\n".encode("cp1251"))
    with pytest.raises(kmlib.InputError, match=r"line 2: .* encoding option"):
        kmlib.read(path)
    assert kmlib.read(path, encoding="cp1251").client_names == ("Москва",)


def test_files_that_are_no_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "archive.xlsx", "w") as archive:
        archive.writestr("notes.txt", "hello")
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    (tmp_path / "image.csv").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    (tmp_path / "cut.csv.gz").write_bytes(gzip.compress(b"x,y\n1,2\n")[:-9])
    for name, message in [
        ("archive.xlsx", "not a readable xlsx"),
        ("old.xls", "old .xls"),
        ("image.csv", "not text"),
        ("cut.csv.gz", "cannot be read"),
        ("absent.csv", "no such file"),
        (".", "is a folder"),
    ]:
        with pytest.raises(kmlib.InputError, match=message):
            kmlib.read(tmp_path / name)


def test_npy(tmp_path):
    path = tmp_path / "array.npy"
    np.save(path, np.asfortranarray(MATRIX, dtype=np.float32))
    assert kmlib.read(path).distances.tolist() == MATRIX
    np.testing.assert_allclose(kmlib.read(path, format="points").distances, between(MATRIX))
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(kmlib.InputError, match="truncated"):
        kmlib.read(path)
    for array, message in [
        (np.array([[0, np.nan, 1], [1, 0, 1]]), "row 0, column 1"),
        (np.eye(4), "similarities"),
        (np.ones(4), r"shape \(4,\)"),
        (np.array([[{}]]), "not an .npy array of numbers"),
    ]:
        np.save(path, array)
        with pytest.raises(kmlib.InputError, match=message):
            kmlib.read(path)


def test_the_san_francisco_files_as_they_stand(data_folder):
    folder = data_folder / "san-francisco"
    roads = kmlib.read(next(folder.glob("SF_network*")))
    solution = kmlib.solve(roads, 4)
    assert solution.optimal
    assert solution.cost == pytest.approx(2848268129.7145104, rel=1e-12)
    assert {roads.facility_names[i] for i in solution.facilities} == {
        "Store_2",
        "Store_11",
        "Store_12",
        "Store_15",
    }

    places = kmlib.read(next(folder.glob("SF_demand*")), sites=next(folder.glob("SF_store*")))
    assert set(places.client_names) == set(roads.client_names) > {"060750479.01"}
    rows = [places.client_names.index(name) for name in roads.client_names]
    columns = [places.facility_names.index(name) for name in roads.facility_names]
    detours = roads.distances / (1000 * places.distances[np.ix_(rows, columns)])
    assert 1 < np.median(detours) < 1.5  # road metres over great-circle metres
    assert (places.weights[rows] == roads.weights).all()
