"""The work array of the grid-point calculation, and the compiled loops that act on it.

The array has one row for each horizontal map. It begins with blocks of `slots` rows: one slot for
each level and a last one for ln p_s, which only the temperature blocks use. The rows after these
blocks hold intermediate results. A row has eight segments, one for each octant of the grid, which
are padded to whole vectors. The physics is in `equations`.
"""

import numpy as np

from lbve.baroclinic.dynamics import equations
from lbve.baroclinic.dynamics.column import Column
from lbve.baroclinic.dynamics.linear_fields import LinearField, ProductTable, Recorder
from lbve.baroclinic.dynamics.simd import (
    VECTOR_BYTES,
    butterfly,
    filled,
    load,
    matmul,
    multiply,
    multiply_add,
    store,
)
from wavebase.compiled import jit_cached, jit_fastmath

# The blocks that hold the anomaly. The last four are components of vectors.
INPUTS = range(7)
VORTICITY, DIVERGENCE, T, U, V, T_X, T_Y = INPUTS
# The Galerkin projection multiplies the equations by these maps of each spherical harmonic.
TEST_FUNCTIONS = range(DIVERGENCE, V + 1)
# The blocks that hold the equations, in the order of their test functions.
OUTPUTS = range(7, 11)
OUT_DIVERGENCE, OUT_T, OUT_U, OUT_V = OUTPUTS


def product_table(
    column: Column, basic: equations.BasicFields, reference: np.ndarray, sponge_rate: np.ndarray
) -> ProductTable:
    """Record `equations.grid_terms` as operations on the rows of the work array."""
    slots, surface = column.size + 1, column.size
    recorder = Recorder(sponge_rate.shape, reserved_rows=OUTPUTS.stop * slots)

    def on_levels(block: int) -> LinearField:
        return recorder.field(range(block * slots, block * slots + column.size))

    def at_surface(block: int) -> LinearField:
        return recorder.field([block * slots + surface])

    anomaly = equations.Anomaly(
        u=on_levels(U),
        v=on_levels(V),
        vorticity=on_levels(VORTICITY),
        divergence=on_levels(DIVERGENCE),
        temperature=on_levels(T),
        temperature_gradient=(on_levels(T_X), on_levels(T_Y)),
        log_ps_gradient=(at_surface(T_X), at_surface(T_Y)),
    )
    terms = equations.grid_terms(column, basic, reference, sponge_rate, anomaly)
    outputs = {
        OUT_U: terms.u,
        OUT_V: terms.v,
        # Integration by parts turns w·∇K into −K ∇·w, for a test function w.
        OUT_DIVERGENCE: -terms.kinetic_energy,
        OUT_T: terms.temperature,
    }
    recorder.add_to_row(OUT_T * slots + surface, terms.log_ps.levels[0])
    # The equations of one level read the same rows, so this order keeps those rows in the cache.
    for level in range(column.size):
        for block, field in outputs.items():
            recorder.add_to_row(block * slots + level, field.levels[level])
    return recorder.table()


@jit_cached
def scale_columns(rows: np.ndarray, factors: np.ndarray, out: np.ndarray) -> None:
    """Multiply each column by its factor. NumPy is slow at this if the precision changes."""
    for i in range(len(rows)):
        for j in range(factors.size):
            out[i, j] = rows[i, j] * factors[j]


@jit_cached
def legendre_synthesis(
    table: np.ndarray, spectra: np.ndarray, modes: np.ndarray, first: int
) -> None:
    """Sum over the degrees, for `spectra` that begin at the order `first`."""
    for order, kind in np.ndindex(spectra.shape[1], 4):
        functions = table[kind, first + order, :, : spectra.shape[2]]
        matmul(functions, spectra[kind, order], modes[:, kind, first + order])


@jit_cached
def legendre_analysis(
    table: np.ndarray, modes: np.ndarray, spectra: np.ndarray, first: int, stop: int
) -> None:
    """Sum over the latitudes, for a range of orders. Higher orders have fewer degrees."""
    for order in range(first, stop):
        for kind in range(4):
            wanted = spectra[kind, order, : spectra.shape[2] - order]
            matmul(table[kind, order], modes[:, kind, order], wanted)


@jit_cached
def multiply_by_degree(
    rows: np.ndarray, rotational: np.ndarray, gravity: np.ndarray, out: np.ndarray
) -> None:
    """Multiply the two parts of each row of a state by the padded matrices for its degree."""
    slots = rotational.shape[1]
    for n in range(len(gravity)):
        given, wanted = rows[n * n : (n + 1) ** 2], out[n * n : (n + 1) ** 2]
        matmul(given[:, :slots], rotational[n], wanted[:, :slots])
        matmul(given[:, slots:], gravity[n], wanted[:, slots:])


@jit_cached
def evaluate(
    passes: np.ndarray,
    modes: tuple[np.ndarray, np.ndarray],
    waves: tuple[np.ndarray, np.ndarray],
    table: tuple[np.ndarray, np.ndarray, np.ndarray],
    secants: np.ndarray,
    work: np.ndarray,
    first_rows: tuple[int, int],
    slots: int,
) -> None:
    """Transform some passes to the grid, apply a `ProductTable`, and transform back.

    The source and target `modes` are on [pass, lat, class, order, cosine or sine, row], and begin
    at the `first_rows` of the work array. The `waves` of the synthesis and the analysis are on
    [class, cosine or sine], then [order, lon] and [lon, order]. `secants` has two rows for the
    points of one octant in each pass: ones, and 1/cos(lat).
    """
    (sources, targets), (indices, weights, coefficients) = modes, table
    lats, columns, segment = sources.shape[1], waves[1].shape[2], secants.shape[-1]
    analysed = np.empty((targets.shape[-1], waves[1].shape[3]), work.dtype)
    inputs = work[first_rows[0] : first_rows[0] + sources.shape[-1]]
    outputs = work[first_rows[1] : first_rows[1] + targets.shape[-1]]
    for index in passes:
        for lat, kind, part in np.ndindex(lats, 4, 2):
            start = (2 * kind + part) * segment + lat * columns
            given = sources[index, lat, kind, :, part].T
            matmul(given, waves[0][kind, part], inputs[:, start : start + columns])
        _symmetry_transform(inputs, first_rows[0], slots, secants[index])
        _sum_products(work, indices, weights, coefficients[index])
        _symmetry_transform(outputs, first_rows[1], slots, secants[index])
        for lat, kind, part in np.ndindex(lats, 4, 2):
            start = (2 * kind + part) * segment + lat * columns
            matmul(outputs[:, start : start + columns], waves[1][kind, part], analysed)
            for order in range(targets.shape[3]):
                for row in range(len(analysed)):
                    targets[index, lat, kind, order, part, row] = analysed[row, order]


@jit_fastmath
def _sum_products(
    work: np.ndarray, indices: np.ndarray, weights: np.ndarray, coefficients: np.ndarray
) -> None:
    """Set each target to the sum of its products. Rows that are no target are left as they are."""
    lanes, zero, first = VECTOR_BYTES // work.itemsize, filled(work.dtype.type(0)), 0
    while first < weights.size:
        target, stop = indices[first, 0], first
        while stop < weights.size and indices[stop, 0] == target:
            stop += 1
        for j0 in range(0, coefficients.shape[1], 4 * lanes):
            j1, j2, j3 = j0 + lanes, j0 + 2 * lanes, j0 + 3 * lanes
            s0 = s1 = s2 = s3 = zero
            for term in range(first, stop):
                weight, factor, source = filled(weights[term]), indices[term, 1], indices[term, 2]
                f0 = multiply(weight, load(coefficients, factor, j0))
                f1 = multiply(weight, load(coefficients, factor, j1))
                f2 = multiply(weight, load(coefficients, factor, j2))
                f3 = multiply(weight, load(coefficients, factor, j3))
                s0 = multiply_add(f0, load(work, source, j0), s0)
                s1 = multiply_add(f1, load(work, source, j1), s1)
                s2 = multiply_add(f2, load(work, source, j2), s2)
                s3 = multiply_add(f3, load(work, source, j3), s3)
            for j, total in ((j0, s0), (j1, s1), (j2, s2), (j3, s3)):
                store(work, target, j, total)
        first = stop


@jit_fastmath
def _symmetry_transform(rows: np.ndarray, first: int, slots: int, secants: np.ndarray) -> None:
    """Convert rows between the eight symmetry classes and the eight octants of the grid.

    This is an eight-point Walsh-Hadamard transform, which is its own transpose. Components of
    vectors are also divided by cos(lat). `first` is the number of the first row in the work array.
    """
    n = secants.shape[1]
    for row in range(len(rows)):
        block = (first + row) // slots
        is_vector = int(U <= block <= T_Y or block >= OUT_U)
        for j in range(0, n, VECTOR_BYTES // rows.itemsize):
            a, e = butterfly(load(rows, row, j), load(rows, row, j + 4 * n))
            b, f = butterfly(load(rows, row, j + n), load(rows, row, j + 5 * n))
            c, g = butterfly(load(rows, row, j + 2 * n), load(rows, row, j + 6 * n))
            d, h = butterfly(load(rows, row, j + 3 * n), load(rows, row, j + 7 * n))
            (a, c), (b, d) = butterfly(a, c), butterfly(b, d)
            (e, g), (f, h) = butterfly(e, g), butterfly(f, h)
            scale = load(secants, is_vector, j)
            results = butterfly(a, b) + butterfly(c, d) + butterfly(e, f) + butterfly(g, h)
            for octant in range(8):
                store(rows, row, j + octant * n, multiply(scale, results[octant]))
