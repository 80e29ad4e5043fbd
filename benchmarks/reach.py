"""Road networks, embeddings and other metrics, on two cores. Each cost is recomputed with scipy or numpy."""

import warnings

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial.distance import cdist

import kmlib
from benchmarks.harness import data_folder, header, in_fresh_process, peak_gb, require, row, seconds, timed
from benchmarks.points import CORES

COLUMNS = "instance", "clients", "k", "reading or building", "goal", "certified gap", "time", "peak memory"


def _street_like(n):
    """A shaken square grid that lacks a quarter of its streets: its largest part, of about n nodes."""
    rng = np.random.default_rng(0)
    side = int(np.sqrt(1.01 * n))
    xy = np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.35, 0.35, (side * side, 2))
    node = np.arange(side * side).reshape(side, side)
    streets = np.array([np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])])
    tails, heads = streets[:, rng.random(streets.shape[1]) < 0.75]
    graph = sparse.csr_array((np.hypot(*(xy[tails] - xy[heads]).T), (tails, heads)), shape=(side * side,) * 2)
    graph = graph + graph.T
    part = connected_components(graph)[1]
    largest = np.flatnonzero(part == np.bincount(part).argmax())
    return graph[largest][:, largest]


def _by_dijkstra(graph, weights=1.0):
    return lambda sites: (weights * dijkstra(graph.T, indices=sites, min_only=True)).sum()


def _streets(n):
    graph = _street_like(n)
    return *timed(kmlib.Instance.from_graph, graph), _by_dijkstra(graph)


def _porto_alegre():
    edges, nodes = (data_folder() / "roads" / f"poa_{name}.csv" for name in ("connected", "nodes"))
    instance, taken = timed(kmlib.read, edges, nodes=nodes)
    number = pd.Index(np.array(instance.facility_names, np.int64))
    roads = pd.read_csv(edges).sort_values("length").drop_duplicates(["u", "v"])
    ends = number.get_indexer(roads["u"]), number.get_indexer(roads["v"])
    graph = sparse.csr_array((roads["length"], ends), shape=(len(number),) * 2)
    people = pd.read_csv(nodes, index_col="node")["population"][number].to_numpy()
    return instance, taken, lambda sites: people @ dijkstra(graph, False, sites, min_only=True)


def _sydney():
    """445 nodes have no way to the rest, and alone would need more than 50 sites. They get no weight."""
    file = data_folder() / "roads" / "Sydney_net.tntp"
    with warnings.catch_warnings(action="ignore"):
        read, taken = timed(kmlib.read, file)
    tails, heads, lengths = np.loadtxt(file, skiprows=9, usecols=(0, 1, 3), unpack=True)
    number = pd.Index(np.array(read.facility_names, np.float64))
    tails, heads, is_zone = number.get_indexer(tails), number.get_indexer(heads), number < 3265

    def distances(sites):
        allowed = ~is_zone[heads] | np.isin(heads, sites)  # a path may end at a zone, but not pass through it
        backwards = sparse.csr_array((lengths[allowed], (heads[allowed], tails[allowed])), (len(number),) * 2)
        return dijkstra(backwards, indices=sites, min_only=True)

    connected = distances([number.get_loc(6706)]) < np.inf
    return kmlib.Instance(read.source, connected), taken, lambda sites: distances(sites)[connected].sum()


def _points(n, dimensions, metric):
    points = np.random.default_rng(0).random((n, dimensions))
    instance, taken = timed(kmlib.Instance.from_points, points, metric=metric)
    return instance, taken, lambda sites: cdist(points, points[sites], metric).min(axis=1).sum()


def _token_vectors():
    from huggingface_hub import hf_hub_download
    from safetensors import safe_open

    file = hf_hub_download("sentence-transformers/all-MiniLM-L6-v2", "model.safetensors")
    with safe_open(file, "np") as tensors:
        return tensors.get_tensor("embeddings.word_embeddings.weight")


def _by_cosine(vectors):
    unit = vectors / np.linalg.norm(vectors.astype(np.float64), axis=1, keepdims=True)
    return lambda sites: (1 - (unit @ unit[sites].T).max(axis=1)).sum()


def _tokens():
    vectors = _token_vectors()
    return *timed(kmlib.Instance.from_points, vectors, metric="cosine"), _by_cosine(vectors)


def _warm_up():
    rng = np.random.default_rng(0)
    for instance in (
        kmlib.Instance.from_graph(_street_like(5000)),
        kmlib.Instance.from_points(rng.random((20_000, 2)), metric="cityblock"),
        kmlib.Instance.from_points(rng.normal(size=(4200, 150)), metric="cosine"),
    ):
        kmlib.solve(instance, 10, time_limit=5, progress=lambda _, cost, bound: bound > 0)


def _to_the_goal(name, make, arguments, k, goal, limit):
    _warm_up()
    instance, building, true_cost = make(*arguments)
    found, taken = timed(
        kmlib.solve, instance, k, time_limit=limit, progress=lambda _, c, b: b >= (1 - goal) * c
    )
    memory = peak_gb()
    require(abs(true_cost(found.facilities) - found.cost) <= 1e-9 * found.cost, f"the cost on {name}")
    aim = f"{goal:.1%} in {limit} s"
    row(
        name,
        f"{instance.n_clients:,}",
        k,
        seconds(building),
        aim,
        f"{found.gap:.2%}",
        seconds(taken),
        f"{memory:.2f} GB",
    )
    size = {"instance": name, "n": instance.n_clients, "k": k}
    return size | {
        "cost": found.cost,
        "bound": found.lower_bound,
        "seconds": taken,
        "gigabytes": round(memory, 2),
    }


def _table(cases):
    header(*COLUMNS)
    return [in_fresh_process(_to_the_goal, *case, cores=CORES) for case in cases]


def roads():
    """two cities and a street-like grid, with every node a candidate, until the goal is met"""
    cases = [("Porto Alegre", _porto_alegre, (), k, 0.005, 60) for k in (20, 200)]
    cases += [
        ("Sydney", _sydney, (), 50, 0.005, 60),
        ("street-like grid", _streets, (250_000,), 500, 0.01, 300),
    ]
    return _table(cases)


def roads_growth():
    """street-like grids of up to a million nodes, with 500 nodes to a site"""
    return _table([("street-like grid", _streets, (n,), n // 500, 0.01, 300) for n in (62_500, 10**6)])


def metrics():
    """MiniLM's token vectors by cosine, Manhattan distance in the plane, and six dimensions, until the goal is met"""
    cases = [("token vectors", _tokens, (), k, 0.02, 60) for k in (50, 500)]
    cases += [("uniform, Manhattan", _points, (100_000, 2, "cityblock"), 20, 0.01, 10)]
    return _table([*cases, ("uniform, 6 dimensions", _points, (50_000, 6, "euclidean"), 20, 0.01, 30)])


def embeddings():
    """MiniLM's token vectors by cosine: solve in the time of each peer. FasterPAM's includes its float32 matrix"""
    import kmedoids
    from onebatch import OneBatchPAM

    vectors = _token_vectors()
    true_cost = _by_cosine(vectors)

    def by_fasterpam(k):
        unit = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        matrix = unit @ -unit.T
        matrix += 1
        return kmedoids.fasterpam(matrix.T, k, random_state=0, n_cpu=CORES).medoids

    def by_onebatch(k):
        return OneBatchPAM(k, distance="cosine", random_state=0, n_jobs=CORES).fit(vectors).medoid_indices_

    _warm_up()
    OneBatchPAM(2, distance="cosine").fit(vectors[:500])
    header("k", "peer", "its time", "its cost", "kmlib's cost", "time used")
    rows = []
    for k in (50, 500):
        for peer, run in {"onebatch": by_onebatch, "FasterPAM": by_fasterpam}.items():
            medoids, limit = timed(run, k)
            instance, building = timed(kmlib.Instance.from_points, vectors, metric="cosine")
            found, taken = timed(kmlib.solve, instance, k, time_limit=max(limit - building, 0))
            require(
                abs(true_cost(found.facilities) - found.cost) <= 1e-9 * found.cost, f"the cost at k = {k}"
            )
            theirs = true_cost(medoids)
            row(k, peer, seconds(limit), f"{theirs:,.1f}", f"{found.cost:,.1f}", seconds(building + taken))
            ours = {"cost": found.cost, "bound": found.lower_bound, "seconds": building + taken}
            rows.append(
                {
                    "instance": "token vectors",
                    "k": k,
                    **ours,
                    "peer": peer,
                    "peer_cost": theirs,
                    "peer_seconds": limit,
                }
            )
    return rows


BENCHMARKS = {function.__name__: function for function in (roads, roads_growth, metrics, embeddings)}
