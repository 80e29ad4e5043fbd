"""How `KMedian` measures. Each kind of metric gives a block of distances, and `Metric` does the rest with it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from kmlib.checks import Floats, InputError, Ints, check_size, warn
from kmlib.distances.base import Distances
from kmlib.distances.gower import GOWER, Gower
from kmlib.estimator.samples import MixedTable, Samples, is_wide
from kmlib.instance import Instance
from kmlib.labelled.matrices import square_doubt
from kmlib.runtime.threads import ONE_THREAD, ThreadPool

BLOCK = 2**20  # numbers in memory at one time
_WHY_NAN = {"correlation": "is constant", "nan_euclidean": "holds no value", GOWER: "holds no value"}


class Metric:
    """All that it derives from the data is fixed at `fit`. Row numbers are the user's, and are there for errors."""

    label: str

    def block(self, samples: Samples, medoids: Samples) -> Floats:
        """From each sample to each medoid, unchecked."""
        raise NotImplementedError

    def check(self, samples: Samples) -> None:
        """Warn of samples that the metric takes for something else."""

    def medoids(self, samples: Samples, rows: Ints) -> Samples:
        """What to keep of these rows, to measure against later."""
        return samples[rows]

    def instance(self, samples: Samples, rows: Ints, weights: Floats) -> Instance:
        """The problem on these rows, in some unit. A matrix is much the quicker, where one fits."""
        chosen = samples[rows]
        try:
            check_size(len(rows), len(rows))
        except InputError:
            return Instance(OnDemand(self, chosen, rows), weights)
        return _sharing(self.between(chosen, chosen, rows, rows), weights)

    def between(self, samples: Samples, medoids: Samples, rows: Ints, medoid_rows: Ints) -> Floats:
        distances = np.empty((samples.shape[0], medoids.shape[0]))
        for part in _blocks(samples, medoids):
            distances[part] = self._checked(samples[part], medoids, rows[part], medoid_rows)
        return distances

    def nearest(
        self, samples: Samples, medoids: Samples, medoid_rows: Ints, rows: Ints | None = None
    ) -> tuple[Ints, Floats]:
        """Each sample's nearest medoid, the first on a tie, and its distance. In bounded memory."""
        n = samples.shape[0]
        labels, distances, rows = np.empty(n, np.int64), np.empty(n), np.arange(n) if rows is None else rows
        for part in _blocks(samples, medoids):
            block = self._checked(samples[part], medoids, rows[part], medoid_rows)
            labels[part], distances[part] = block.argmin(axis=1), block.min(axis=1)
        return labels, distances

    def _checked(self, samples: Samples, medoids: Samples, rows: Ints, medoid_rows: Ints) -> Floats:
        block = self.block(samples, medoids)
        if not (block >= 0).all():
            block[(block < 0) & (block > -1e-12)] = 0.0  # rounding, as in 1 - cosine
        if (block >= 0).all():
            return block
        at, to = np.unravel_index((block >= 0).argmin(), block.shape)
        value = "NaN" if np.isnan(block[at, to]) else f"negative ({block[at, to]:g})"
        if not isinstance(self, Function) and (why := _WHY_NAN.get(self.label)):
            for one, row in ((samples[[at]], rows[at]), (medoids[[to]], medoid_rows[to])):
                if np.isnan(self.block(one, one)[0, 0]):
                    raise InputError(f"row {row} of X {why}, so its {self.label} distances are NaN")
            value += ", as they have no column in common" * (self.label != "correlation")
        raise InputError(
            f"the {self.label} distance from row {rows[at]} of X to row {medoid_rows[to]} of the fitted X is {value}"
        )


class OnDemand(Distances):
    """The distances among some samples, measured again whenever the solver asks. `rows` are the user's."""

    largest, whole, effort = 1e100, False, 4.0

    def __init__(self, metric: Metric, samples: Samples, rows: Ints) -> None:
        self.metric, self.samples, self.rows, self.shape = metric, samples, rows, (len(rows), len(rows))

    def block(self, clients: slice | Ints, facilities: Ints | None) -> Floats:
        medoids = self.samples if facilities is None else self.samples[facilities]
        theirs = self.rows if facilities is None else self.rows[facilities]
        if len(ours := self.rows[clients]) == 0:
            return np.empty((0, len(theirs)))
        return self.metric.between(self.samples[clients], medoids, ours, theirs)

    def between(self, clients: Ints, facilities: Ints) -> Floats:
        found, order = np.empty(len(clients)), np.argsort(facilities, kind="stable")
        for group in np.split(order, 1 + np.flatnonzero(np.diff(facilities[order]))) if len(order) else ():
            found[group] = self.block(clients[group], facilities[group[:1]])[:, 0]
        return found

    def closest(self, clients: Ints, pool: ThreadPool = ONE_THREAD) -> Ints:
        return clients


class Precomputed(Metric):
    """A sample is its row of distances, and a medoid is a column: the one with its label, or else in its place."""

    label = "precomputed"

    def __init__(self, distances: Floats, columns: Ints | None) -> None:
        n = len(distances)
        if distances.shape != (n, n):
            raise InputError(f"a precomputed matrix must be square, not of shape {distances.shape}")
        if columns is not None and distances[np.arange(n), columns].any() and not distances.diagonal().any():
            columns = None  # the zeros show that one side's labels are only pandas' default
        if why := square_doubt(distances, columns):
            warn(f"the precomputed X may not hold distances: {why}")
        self._columns = np.arange(n) if columns is None else columns

    def block(self, samples: Samples, medoids: Samples) -> Floats:
        return samples[:, medoids].astype(np.float64, copy=False)

    def medoids(self, samples: Samples, rows: Ints) -> Samples:
        return self._columns[rows]

    def instance(self, samples: Samples, rows: Ints, weights: Floats) -> Instance:
        columns = self._columns[rows]
        whole = np.array_equal(rows, np.arange(len(samples))) and np.array_equal(rows, columns)
        check_size(len(rows), len(rows), allocating=not whole)
        return _sharing(samples.view() if whole else samples[np.ix_(rows, columns)], weights)


class Function(Metric):
    """The user's own function of a sample and a medoid."""

    def __init__(self, function: Callable[..., Any], params: dict[str, Any]) -> None:
        self.function, self.params = function, params
        self.label = getattr(function, "__name__", str(function))

    def block(self, samples: Samples, medoids: Samples) -> Floats:
        dense = not sparse.issparse(medoids)
        if not dense:
            samples = type(medoids)(samples)
            try:
                self.function(medoids[[0]], medoids[[0]], **self.params)
            except Exception:  # written for dense rows, as scipy's are; a real fault will show again
                dense = True
        block, others = np.empty((samples.shape[0], medoids.shape[0])), list(_each(medoids, dense))
        for at, sample in enumerate(_each(samples, dense)):
            values = [self.function(sample, other, **self.params) for other in others]
            try:
                block[at] = np.reshape(np.array(values, dtype=np.float64), len(others))
            except (TypeError, ValueError):
                raise InputError(f"metric {self.label!r} must return one number, not {values[0]!r}") from None
        return block

    def instance(self, samples: Samples, rows: Ints, weights: Floats) -> Instance:
        check_size(len(rows), len(rows))  # the function may be slow, and not safe in threads
        instance = super().instance(samples, rows, weights)
        if why := square_doubt(instance.distances):
            warn(f"the matrix of metric {self.label!r} may not hold distances: {why}")
        return instance


class Mixed(Metric):
    """Gower's distance."""

    label = GOWER

    def __init__(self, samples: MixedTable) -> None:
        self._gower = Gower(samples.table)

    def block(self, samples: MixedTable, medoids: MixedTable) -> Floats:
        """If some pairs share no column, only NaN for those, so that the error names the user's rows."""
        import pandas as pd

        ours, theirs = (~pd.isna(np.asarray(side.table)) for side in (samples, medoids))
        shared = ours @ theirs.T
        return self._gower(samples.table, medoids.table) if shared.all() else np.where(shared, 0.0, np.nan)


def _sharing(distances: Floats, weights: Floats) -> Instance:
    distances.flags.writeable = False
    return Instance(distances, weights, metric="precomputed")


def _each(samples: Samples, dense: bool) -> Iterator[Any]:
    if not sparse.issparse(samples):
        return iter(samples)
    rows = (samples[[at]] for at in range(samples.shape[0]))
    return (row.toarray()[0] for row in rows) if dense else rows


def _blocks(samples: Samples, medoids: Samples) -> Iterator[slice]:
    stays_sparse = is_wide(samples) and is_wide(medoids)
    width = samples.shape[1] if samples.ndim == 2 and not stays_sparse else 0
    step = 1 + BLOCK // (medoids.shape[0] + width)
    return (slice(first, first + step) for first in range(0, samples.shape[0], step))
