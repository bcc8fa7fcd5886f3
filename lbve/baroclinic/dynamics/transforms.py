"""The spectral transform method for all levels at once, computed as small matrix products.

A real spherical harmonic is even or odd under three operations: reflection about the equator,
rotation by 180° of longitude, and reflection about the prime meridian. Each of the eight resulting
symmetry classes is evaluated on one octant of a Gaussian grid, which halves the Legendre sums and
quarters the Fourier sums. Each pass transforms a few latitudes to the grid, evaluates the equations
and transforms back, so that the grid-point fields stay in the processor's cache.
"""

import threading
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import sparse

from lbve.baroclinic.dynamics import kernels, simd
from lbve.baroclinic.dynamics.layout import DIVERGENT, ROTATIONAL, THERMAL, Layout
from lbve.baroclinic.dynamics.linear_fields import ProductTable
from lbve.solvers.pool import share_tasks
from lbve.sphere import harmonics
from lbve.sphere.grid import Grid

Precision = type[np.float32] | type[np.float64]
Derivative = Literal["none", "east", "north"]
# In grid points times slots: the size of a pass, and the smallest grid that is worth threading.
_PASS_SIZE, _THREADED_SIZE = 11_000, 40_000
# The number of tasks into which the passes are divided, if they are threaded.
_TASKS = 8
# Smaller values of a Legendre function are set to zero, to avoid slow subnormal arithmetic.
_NEGLIGIBLE = 1e-18


def synthesis_rules(
    degree: np.ndarray, radius: float
) -> Iterator[tuple[int, int, Derivative, np.ndarray]]:
    """Yield the contributions of the state's variables to each grid-point field.

    Each is the field's block of the work array, the variable, the horizontal derivative that is
    taken of it, and a factor for each degree.
    """
    root, one = np.sqrt(degree * (degree + 1.0)), np.ones(degree.size)
    inverse = (degree > 0) / np.maximum(root, 1)
    yield kernels.VORTICITY, ROTATIONAL, "none", root / radius
    yield kernels.DIVERGENCE, DIVERGENT, "none", root / radius
    yield kernels.T, THERMAL, "none", one
    yield kernels.U, ROTATIONAL, "north", inverse
    yield kernels.U, DIVERGENT, "east", -inverse
    yield kernels.V, ROTATIONAL, "east", -inverse
    yield kernels.V, DIVERGENT, "north", -inverse
    yield kernels.T_X, THERMAL, "east", one / radius
    yield kernels.T_Y, THERMAL, "north", one / radius


class OctantGrid:
    """A Gaussian grid free of quadratic aliasing, as one octant and its reflections."""

    def __init__(self, truncation: int, slots: int) -> None:
        self.columns = -(-(3 * truncation + 1) // 4)
        self.passes = -(-self.columns // max(1, _PASS_SIZE // (8 * self.columns * slots)))
        self.rows_per_pass = -(-self.columns // self.passes)
        self.rows = self.passes * self.rows_per_pass
        nodes, weights = harmonics.gauss_legendre(2 * self.rows)
        self.lat = np.arcsin(nodes[: self.rows])
        self.lon = (np.arange(self.columns) + 0.5) * np.pi / (2 * self.columns)
        self.areas = weights[: self.rows] * np.pi / (2 * self.columns)
        lon = np.concatenate([self.lon, -self.lon, np.pi + self.lon, np.pi - self.lon])
        self.grid = Grid(np.degrees(np.append(self.lat, -self.lat)), np.degrees(lon))

    def by_pass(self, maps: np.ndarray, dtype: Precision) -> np.ndarray:
        """Reorder maps from [map, lat, lon] on `grid` to [pass, map, point], with padding."""
        split = maps.reshape(len(maps), 2, self.passes, self.rows_per_pass, 4, self.columns)
        ordered = split.transpose(2, 0, 1, 4, 3, 5).reshape(self.passes, len(maps), 8, -1)
        return simd.padded(ordered, dtype).reshape(self.passes, len(maps), -1)


class _SparseProduct:
    """Multiplies rows of `slots` values by a sparse matrix. Each call reuses the same result."""

    def __init__(self, matrix: sparse.csr_array, slots: int) -> None:
        self._matrix = matrix.indptr.astype(int), matrix.indices.astype(int), matrix.data
        self._result = simd.with_spare_vector((matrix.shape[0], slots), matrix.dtype)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        simd.sparse_matmul(*self._matrix, rows.reshape(-1, self._result.shape[1]), self._result)
        return self._result


class GridOperator:
    """Applies the grid-point part of L, which is Bᵀ W G B, or its transpose.

    B synthesizes the grid-point fields of a state, G is the table of products from the equations,
    and W holds the quadrature weights.

    Spectra are on [class, order, degree, column] and Fourier modes on [lat, class, order, column].
    Their four classes are the parities of n − m and of m. Cosines and sines share one Legendre
    sum, so the columns are [cosine or sine, block, slot].
    """

    def __init__(
        self, layout: Layout, octants: OctantGrid, table: ProductTable, dtype: Precision
    ) -> None:
        self._layout, self._octants, self._dtype = layout, octants, dtype
        self._slots, self._lock = layout.shape[-1], threading.Lock()
        self._coefficients = octants.by_pass(table.coefficients, dtype)
        self._work_rows = table.work_rows
        self._is_large = (
            octants.grid.lat.size * octants.grid.lon.size * self._slots >= _THREADED_SIZE
        )
        secants = np.repeat(1 / np.cos(octants.lat), octants.columns).reshape(octants.passes, -1)
        self._secants = simd.padded(np.stack([np.ones_like(secants), secants], axis=1), dtype)
        self._terms = [
            (one.indices, one.weights.astype(dtype)) for one in (table, table.transposed())
        ]
        orders, degrees = layout.truncation // 2 + 1, (layout.truncation + 1) // 2 + 1
        self._shape = (4, orders, degrees)
        legendre = self._legendre_table()
        self._synthesis = legendre.swapaxes(2, 3).astype(dtype, "C")
        self._analysis = (legendre * octants.areas).astype(dtype)
        angles = np.outer(np.arange(2 * orders), octants.lon).reshape(orders, 2, -1).swapaxes(0, 1)
        waves = np.stack([np.cos(angles), -np.sin(angles)], axis=1)
        waves = np.concatenate([waves, waves])
        self._waves = simd.padded(waves, dtype), simd.padded(waves.swapaxes(2, 3), dtype)
        # High orders have few degrees, so the spectral triangle is divided into bands of orders.
        edges = np.linspace(0, orders, np.clip(orders // 5, 1, 8) + 1).astype(int)
        self._bands = [(slice(a, b), degrees - a) for a, b in pairwise(edges)]
        self._scatter, self._gather = {}, {}
        self._modes: dict[range, np.ndarray] = {}
        self._spectra: dict[range, np.ndarray] = {}
        for blocks in (kernels.INPUTS, kernels.TEST_FUNCTIONS):
            scatter, width = (
                self._scatter_matrix(blocks).astype(dtype),
                2 * len(blocks) * self._slots,
            )
            rows = np.arange(scatter.shape[0]).reshape(*self._shape, -1)
            self._scatter[blocks] = [
                _SparseProduct(scatter[rows[:, m, :n].ravel()], self._slots) for m, n in self._bands
            ]
            self._gather[blocks] = _SparseProduct(scatter.T.tocsr(), self._slots)
            self._modes[blocks] = np.zeros((octants.rows, 4, orders, width), dtype)
            self._spectra[blocks] = simd.with_spare_vector((*self._shape, width), dtype)
        tasks = min(_TASKS, octants.passes) if self._is_large else 1
        self._tasks = np.array_split(np.arange(octants.passes), tasks)
        self._scaled = simd.with_spare_vector((layout.shape[0], layout.weight.size), dtype)
        self._work: dict[tuple[object, ...], np.ndarray] = {}

    def __call__(
        self, state: np.ndarray, *, adjoint: bool = False, transforms_only: bool = False
    ) -> np.ndarray:
        layout = self._layout
        before, after = (
            (layout.weight, layout.inverse_weight)
            if adjoint
            else (layout.inverse_weight, layout.weight)
        )
        inputs, outputs = (
            (kernels.TEST_FUNCTIONS, kernels.INPUTS)
            if adjoint
            else (kernels.INPUTS, kernels.TEST_FUNCTIONS)
        )
        # Scaling by a power of two is exact, and keeps any amplitude in single-precision range.
        size = 2.0 ** np.frexp(np.sqrt(state @ state))[1]
        scaled, result = self._scaled, np.empty(self._scaled.shape)
        with self._lock:
            kernels.scale_columns(state.reshape(scaled.shape), before.ravel() / size, scaled)
            scaled[0] *= layout.is_active[0].ravel()
            share = partial(share_tasks, threaded=self._is_large)
            share(partial(self._to_modes, inputs), len(self._bands))
            share(partial(self._apply_on_grid, adjoint, transforms_only), len(self._tasks))
            share(partial(self._to_spectra, outputs), len(self._bands))
            gathered = self._gather[outputs](self._spectra[outputs])
            kernels.scale_columns(gathered.reshape(result.shape), after.ravel() * size, result)
        result[0] *= layout.is_active[0].ravel()
        return result.ravel()

    def _to_modes(self, blocks: range, bands: Iterator[int], _: int) -> None:
        for band in bands:
            orders, degrees = self._bands[band]
            spectra = self._scatter[blocks][band](self._scaled)
            spectra = spectra.reshape(4, -1, degrees, self._modes[blocks].shape[-1])
            kernels.legendre_synthesis(self._synthesis, spectra, self._modes[blocks], orders.start)

    def _to_spectra(self, blocks: range, bands: Iterator[int], _: int) -> None:
        for band in bands:
            orders, _ = self._bands[band]
            modes, spectra = self._modes[blocks], self._spectra[blocks]
            kernels.legendre_analysis(self._analysis, modes, spectra, orders.start, orders.stop)

    def _apply_on_grid(
        self, adjoint: bool, transforms_only: bool, tasks: Iterator[int], thread: int
    ) -> None:
        octants, slots, direction = self._octants, self._slots, -1 if adjoint else 1
        # Rows that a table does not set must stay zero, so each table has its own work array.
        if (key := (thread, adjoint, transforms_only)) not in self._work:
            # One more vector prevents the rows from mapping to the same cache lines.
            shape = (self._work_rows, self._coefficients.shape[-1] + 1)
            self._work[key] = simd.padded(np.zeros(shape), self._dtype)
        indices, weights = (one[:0] if transforms_only else one for one in self._terms[adjoint])
        by_pass = (octants.passes, octants.rows_per_pass, 4, self._shape[1], 2, -1)
        modes = tuple(modes.reshape(by_pass) for modes in self._modes.values())[::direction]
        first_rows = (kernels.INPUTS.start * slots, kernels.OUTPUTS.start * slots)[::direction]
        for task in tasks:
            kernels.evaluate(
                self._tasks[task],
                modes,
                self._waves,
                (indices, weights, self._coefficients),
                self._secants,
                self._work[key],
                first_rows,
                slots,
            )

    def _class_position(self, n: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the symmetry class of each harmonic, and its order and degree index within it."""
        return 2 * ((n - m) % 2) + m % 2, m // 2, (n - m) // 2

    def _legendre_table(self) -> np.ndarray:
        """Tabulate P_n^m on [class, order, degree, lat], with one extra degree for vectors."""
        top, lat = self._layout.truncation + 1, self._octants.lat
        n, m = harmonics.degrees(top), harmonics.orders(top)
        values = harmonics.legendre(top, lat)[0] * np.where(m > 0, np.sqrt(2), 1)[:, None]
        values[np.abs(values) < _NEGLIGIBLE] = 0
        table = np.zeros((*self._shape, lat.size))
        table[self._class_position(n[m < top], m[m < top])] = values[m < top]
        return table

    def _scatter_matrix(self, blocks: range) -> sparse.csr_array:
        """Build the matrix that takes a state to the spectra of the grid-point fields.

        Components of vectors are multiplied by cos(lat). The derivatives follow from
        cos(lat) dP_n/dlat = (n + 1) ε_n P_{n−1} − n ε_{n+1} P_{n+1}, and ∂/∂lon is i m.
        """
        layout, entries = self._layout, []
        n, m = harmonics.degrees(layout.truncation), harmonics.orders(layout.truncation)
        below, above = (np.sqrt((k**2 - m**2) / np.abs(4.0 * k**2 - 1)) for k in (n, n + 1))
        for part, rows in enumerate((layout.real_rows, layout.imaginary_rows)):
            steps = {
                "none": [(n, part, 1)],
                "east": [(n, 1 - part, (1 - 2 * part) * m)],
                "north": [(n - 1, part, (n + 1) * below), (n + 1, part, -n * above)],
            }
            for block, variable, derivative, factor in synthesis_rules(n, layout.radius):
                for degree, new_part, weight in steps[derivative] * (block in blocks):
                    kept = (factor * weight != 0) & (m >= part)
                    place = np.ravel_multi_index(
                        self._class_position(degree[kept], m[kept]), self._shape
                    )
                    to = (2 * place + new_part) * len(blocks) + block
                    source = 3 * rows[kept] + variable
                    entries.append(((factor * weight)[kept], to - blocks.start, source))
        values, *indices = map(np.concatenate, zip(*entries, strict=True))
        shape = (int(np.prod(self._shape)) * 2 * len(blocks), 3 * layout.shape[0])
        return sparse.csr_array((values, tuple(indices)), shape)
