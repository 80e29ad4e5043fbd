"""TSPLIB: each distance rule and layout, against values worked out by hand and published optimal tours."""

import math

import numpy as np
import pytest

import kmlib

FULL = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
HEAD = "NAME: t\nTYPE : TSP\nDIMENSION : {}\nEDGE_WEIGHT_TYPE: {}\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, **options):
        (tmp_path / "t.txt").write_text(text)
        return kmlib.read(tmp_path / "t.txt", **options)

    return write_and_read


@pytest.mark.parametrize(
    ("kind", "point", "own", "floor"),
    [
        ("EUC_2D", "1.5 2", 3, 2),  # 2.5 rounds up, not to the even number
        ("EUC_2D", "1 1", 1, 1),
        ("EUC_3D", "1 1 1", 2, 1),
        ("CEIL_2D", "1 1", 2, 1),
        ("CEIL_2D", "3 4", 5, 5),
        ("MAN_2D", "1.3 -2.3", 4, 3),
        ("MAN_3D", "1 2 3", 6, 6),
        ("MAX_2D", "1 2.7", 3, 2),
        ("MAX_3D", "1 2 -3", 3, 3),
        ("ATT", "10 0", 4, 3),
        ("ATT", "30 10", 10, 10),
        ("GEO", "-1.30 0", 167, 166),  # a degree and a half of 111.32 km
    ],
)
def test_distance_rules(read, kind, point, own, floor):
    text = HEAD.format(2, kind) + f"NODE_COORD_SECTION\n1{' 0' * len(point.split())}\n2 {point}\n"
    assert read(text).distances.tolist() == [[0, own], [own, 0]]
    assert read(text, rounding="floor").distances.tolist() == [[0, floor], [floor, 0]]


@pytest.mark.parametrize(
    ("layouts", "numbers"),
    [
        ("FULL_MATRIX", "9999 1 2 3 1 9999 4 5\n2 4 9999 6 3 5 6 9999"),
        ("UPPER_ROW LOWER_COL", "1 2 3 4\n5 6"),
        ("LOWER_ROW UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_DIAG_ROW LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
    ],
)
def test_explicit_layouts(read, layouts, numbers):
    for layout in layouts.split():
        text = (
            HEAD.format(4, "EXPLICIT") + f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n EOF"
        )
        assert read(text).distances.tolist() == FULL


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEAD.format(3, "EUC_2D") + "NODE_COORD_SECTION\n1 0 0\n2 1 1",
            "truncated: .* 3 nodes, .* line 7, after 2",
        ),
        (HEAD.format(2, "EUC_2D") + "NODE_COORD_SECTION\n1 0 0\n2 1", "line 7: expected a node number and 2"),
        (HEAD.format(2, "EUC_2D") + "NODE_COORD_SECTION\n1 0 0\n1 1 1", "line 7: node 1 is listed twice"),
        (HEAD.format(2, "EUC_2D") + "NODE_COORD_SECTION\n1 0 0\n2 nan 1", "line 7: 'nan' is not a finite"),
        (HEAD.format(2, "EUC_2D"), "truncated: it has nothing under NODE_COORD_SECTION"),
        (HEAD.format(2, "XRAY1"), "XRAY1 is not one of"),
        (HEAD.format("many", "EUC_2D"), "DIMENSION must be"),
        (HEAD.format(10**8, "CEIL_2D"), "too large"),
        (HEAD.format(85900, "EXPLICIT"), "too large"),
        (HEAD.format(3, "EXPLICIT") + "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2", "truncated"),
    ],
)
def test_a_faulty_file(read, text, message):
    with pytest.raises(kmlib.InputError, match=message):
        read(text)


def test_a_large_file_builds_no_matrix(read):
    nodes = "".join(f"{i + 1} {i} {i % 7}\n" for i in range(50_000))
    instance = read(HEAD.format(50_000, "EUC_2D") + "NODE_COORD_SECTION\n" + nodes, rounding="floor")
    assert instance.cost([0]) == sum(math.isqrt(i**2 + (i % 7) ** 2) for i in range(50_000))


def shortest_tour(distances):
    """Held and Karp's recurrence over the subsets of the nodes after the first."""
    n = len(distances) - 1
    best = np.full((2**n, n), np.inf)
    best[1 << np.arange(n), np.arange(n)] = distances[0, 1:]
    sizes = np.bitwise_count(subsets := np.arange(2**n))
    for size in range(2, n + 1):
        for last in range(n):
            among = subsets[(sizes == size) & (subsets >> last & 1 == 1)]
            best[among, last] = (best[among ^ (1 << last)] + distances[1:, last + 1]).min(axis=1)
    return (best[-1] + distances[1:, 0]).min()


@pytest.mark.parametrize(("name", "published"), [("ulysses16", 6859), ("gr17", 2085)])
def test_published_tour_lengths(data_folder, name, published):
    assert shortest_tour(kmlib.read(data_folder / "tsplib" / f"{name}.tsp").distances) == published


@pytest.mark.parametrize("name", ["att48", "bays29", "brazil58", "dsj1000", "gr96", "si175", "rl1304"])
def test_real_files_of_each_type(data_folder, name):
    instance = kmlib.read(data_folder / "tsplib" / f"{name}.tsp")
    assert name.endswith(str(instance.n_clients))
    assert instance.clients_are_facilities and instance.has_whole_costs


def test_rounding_down_gives_the_published_p_median_optimum(data_folder):
    instance = kmlib.read(data_folder / "tsplib" / "rl1304.tsp", rounding="floor")
    assert kmlib.solve(instance, 5).cost == 3099073
