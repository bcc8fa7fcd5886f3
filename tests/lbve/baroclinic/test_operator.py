"""The baroclinic operator against conservation laws and a second, nonlinear formulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import lbve
from lbve import baroclinic
from lbve.baroclinic.dynamics import simd
from lbve.baroclinic.dynamics.equations import BasicFields, basic_vertical_motion
from lbve.baroclinic.dynamics.linear_fields import Recorder, along_levels, cumulative_sum, stored
from lbve.baroclinic.dynamics.operator import _by_degree
from lbve.solvers import banded, gmres, pool, stepping
from lbve.solvers.resolvent import Resolvent
from lbve.sphere import harmonics
from lbve.sphere.transforms import BatchTransform

UNDAMPED = dict.fromkeys(("damping_days", "surface_damping_days", "top_damping_days")) | {
    "hyperdiffusion": 0
}


@pytest.fixture(scope="module")
def operator(mountain_state):
    sponges = [lbve.Sponge(lon=100, lon_width=40)]
    return baroclinic.Model(mountain_state, sponges=sponges, vertical_diffusion=30).operator


@given(st.integers(0, 1000))
def test_the_adjoint_identity_holds(operator, seed):
    x, y = np.random.default_rng(seed).normal(size=(2, operator.size))
    image = operator.apply(x)
    scale = np.linalg.norm(image) * np.linalg.norm(y)
    assert abs(y @ image - x @ operator.apply_adjoint(y)) < 1e-14 * scale


@pytest.mark.parametrize("amplitude", [1e-60, 1.0, 1e25])
def test_single_precision_is_accurate_at_any_amplitude(operator, amplitude):
    x = amplitude * operator.random_state()
    error = operator.coupling(x) + operator.stiff(x) - operator.apply(x)
    assert np.linalg.norm(error) < 1e-6 * np.linalg.norm(operator.apply(x))


def nonlinear_tendency(state, fields, stack):
    """The nonlinear tendencies, from the coefficients of ζ, D and T with ln p_s."""
    column, radius = state.column, state.planet.radius
    (zeta, divergence, temperature), log = fields[:, :-1], fields[2, -1]
    f = 2 * state.planet.rotation_rate * np.sin(np.radians(stack.grid.lat))[:, None]
    u, v, absolute_vorticity, div, t, gradient, log_ps_gradient = maps = BasicFields(
        *stack.winds(radius * zeta, radius * divergence),
        stack.synthesize(zeta) + f,
        *stack.synthesize(np.array([divergence, temperature])),
        stack.gradient(temperature / radius),
        stack.gradient(log / radius),
    )
    motion = basic_vertical_motion(column, maps)
    sigma_dot, omega = motion.sigma_dot, motion.omega_over_p

    def vertical_advection(field):
        flux = np.pad(sigma_dot[:-1] * np.diff(field, axis=0), ((1, 1), (0, 0), (0, 0)))
        return (flux[1:] + flux[:-1]) / (2 * column.thickness[:, None, None])

    force = np.array(
        [
            absolute_vorticity * v - vertical_advection(u),
            -absolute_vorticity * u - vertical_advection(v),
        ]
    )
    force -= column.gas_constant * t * log_ps_gradient[:, None]
    bernoulli = stack.analyse(along_levels(column.hydrostatic, t) + (u**2 + v**2) / 2)
    result = np.zeros_like(fields)
    result[:2, :-1] = stack.analyse_winds(force) / radius
    result[1, :-1] -= harmonics.laplacian(bernoulli) / radius**2
    heating = column.kappa * t * omega - u * gradient[0] - v * gradient[1] - vertical_advection(t)
    result[2, :-1] = stack.analyse(heating)
    result[2, -1] = -stack.analyse(
        along_levels(column.thickness, div + u * log_ps_gradient[0] + v * log_ps_gradient[1])
    )
    return result


def test_the_operator_is_the_derivative_of_the_nonlinear_equations(mountain_state):
    # Room above the state's own truncation keeps the cubic terms free of aliasing.
    state = mountain_state.truncated(3).truncated(12)
    operator = baroclinic.Model(state, **UNDAMPED).operator
    layout, stack = operator.layout, BatchTransform.gaussian(12)
    mean = np.zeros((3, 6, harmonics.count(12)), complex)
    mean[:, :-1], mean[2, -1] = state.coefficients, state.log_surface_pressure
    mean[:2] /= state.planet.radius
    x = (
        operator.random_state().reshape(layout.shape) * (layout.degrees <= 9)[:, None, None]
    ).ravel()
    ahead, behind = (
        nonlinear_tendency(state, mean + size * layout.unpack(x), stack) for size in (1e-3, -1e-3)
    )
    error = layout.pack(ahead - behind) / 2e-3 + operator.apply(x)
    assert np.linalg.norm(error) < 1e-7 * np.linalg.norm(operator.double_precision(x))


def test_energy_is_conserved_on_a_state_of_rest():
    state = baroclinic.BasicState.rest(280, truncation=6, levels=[0.1, 0.3, 0.6, 0.8, 0.95])
    model = baroclinic.Model(state, **UNDAMPED, output_levels=[500], grid=lbve.Grid.regular(30))
    x = model.operator.random_state()
    image = model.operator.apply(x)
    assert abs(x @ image) < 1e-14 * np.linalg.norm(x) * np.linalg.norm(image)
    pulse = baroclinic.Heating(lat=10, lon=0).timed(lbve.Schedule.pulse(2, ramp_days=1))
    losses = []
    for step in (3600, 1800):
        energy = model.evolve(pulse, days=4, output_days=2, step=step)["energy"].values
        losses.append(1 - energy[2] / energy[1])
    assert 0 < losses[1] < losses[0] / 4 < 1e-3


@pytest.mark.parametrize(("shift", "large_block"), [(0.0, 1000), (2e-6j, 1000), (2e-6j, 1)])
def test_a_zonal_mean_is_solved_directly(mountain_state, shift, large_block, monkeypatch):
    monkeypatch.setattr(banded, "_LARGE_BLOCK", large_block)
    operator = baroclinic.Model(mountain_state.zonal_mean(), vertical_diffusion=30).operator
    x, factors = operator.random_state(), operator.preconditioner(shift, None)
    for apply, adjoint in ((operator.apply, False), (operator.apply_adjoint, True)):
        source = apply(x) - (np.conj(shift) if adjoint else shift) * x
        error = factors.solve(source, adjoint=adjoint) - x
        assert np.linalg.norm(error) < 2e-3 * np.linalg.norm(x)


def test_the_step_is_near_the_limit_and_the_growth_rate_is_found():
    state = baroclinic.BasicState.jets(45, truncation=8, levels=3)
    model = baroclinic.Model(
        state, damping_days=20, surface_damping_days=None, top_damping_days=None
    )
    operator, unit = model.operator, np.eye(model.operator.size)
    active = np.flatnonzero(operator.layout.is_active)
    coupling = np.array([operator.coupling(one) for one in unit[active]])[:, active]
    stiff = np.array([operator.stiff(one) for one in unit[active]])[:, active]
    fastest = np.abs(np.linalg.eigvals(coupling.astype(np.float32))).max()
    assert operator.stable_step * fastest == pytest.approx(stepping.SEMI_IMPLICIT_COURANT, 0.1)
    with pytest.warns(lbve.ValidityWarning, match="unstable"):
        found = model.stability()
    growth = -np.linalg.eigvals(coupling + stiff).real.min()
    assert found.growth_rate == pytest.approx(growth, rel=0.05)


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    from lbve.baroclinic.dynamics import preconditioner, transforms

    monkeypatch.setattr(transforms, "_PASS_SIZE", 1)
    monkeypatch.setattr(transforms, "_THREADED_SIZE", 1)
    for module in (preconditioner, gmres):
        monkeypatch.setattr(module, "_THREADED_SIZE", 1)
    monkeypatch.setattr(gmres, "_TASK_SIZE", 1000)
    operator = baroclinic.Model(baroclinic.BasicState.jets(truncation=19, levels=2)).operator
    resolvent, results = Resolvent(operator), []
    for count in (1, 3):
        monkeypatch.setattr(pool, "thread_count", lambda count=count: count)
        results.append(resolvent.solve(operator.coupling(operator.random_state()))[0])
    np.testing.assert_array_equal(*results)


@given(st.integers(0, 1000))
def test_a_recorded_expression_and_its_transpose_match_array_arithmetic(seed):
    rng = np.random.default_rng(seed)
    x, y, a, b = rng.normal(size=(4, 3, 2, 4))
    matrix, profile = rng.normal(size=(3, 3)), rng.normal(size=(3, 1, 1))

    def expression(field):
        shared = stored(a * field - field[-1:] * b[0])
        return along_levels(matrix, b * (a * field)) + cumulative_sum(shared * profile) - 2 * shared

    def apply(table, values, inputs, outputs):
        work = np.zeros((table.work_rows, 2, 4))
        work[inputs] = values
        for (target, index, source), weight in zip(table.indices, table.weights, strict=True):
            work[target] += weight * table.coefficients[index] * work[source]
        return work[outputs]

    recorder, inputs, outputs = Recorder((2, 4), reserved_rows=6), [0, 1, 2], [3, 4, 5]
    for row, level in zip(outputs, expression(recorder.field(inputs)).levels, strict=True):
        recorder.add_to_row(row, level)
    table = recorder.table()
    np.testing.assert_allclose(apply(table, x, inputs, outputs), expression(x), atol=1e-12)
    adjoint = apply(table.transposed(), y, outputs, inputs)
    assert np.vdot(adjoint, x) == pytest.approx(np.vdot(y, expression(x)), abs=1e-10)


@given(st.integers(0, 4), st.integers(2, 20))
def test_the_compiled_product_by_degree_is_numpys(truncation, slots):
    rng, degrees = np.random.default_rng(0), np.sqrt(np.arange((truncation + 1) ** 2)).astype(int)
    parts = [rng.normal(size=(truncation + 1, size, size)) for size in (slots, 2 * slots)]
    state = rng.normal(size=(degrees.size, 3 * slots))
    expected = [
        np.einsum("rij,rj->ri", part[degrees], given)
        for part, given in zip(parts, np.split(state, [slots], axis=1), strict=True)
    ]
    np.testing.assert_allclose(_by_degree(parts)(state.ravel()), np.hstack(expected).ravel())


@given(st.integers(1, 40), st.sampled_from([np.float32, np.float64]))
def test_the_compiled_sparse_product_is_scipys(width, dtype):
    rng = np.random.default_rng(width)
    matrix = sparse.csr_array(rng.normal(size=(9, 7)) * (rng.random((9, 7)) < 0.3), dtype=dtype)
    given, found = (simd.with_spare_vector((rows, width), dtype) for rows in (7, 9))
    given[:], found[:] = rng.normal(size=given.shape), np.nan
    simd.sparse_matmul(
        matrix.indptr.astype(int), matrix.indices.astype(int), matrix.data, given, found
    )
    np.testing.assert_allclose(found, matrix @ given, atol=1e-5)
