from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from matplotlib.text import Text

import wavetrain
from fourier_ray import Grid, Model, Options, Profile, ValidityWarning, compare, forecast, terrain
from raydiag import InputError, gravity
from waveplot import lee
from wavetrain.running.drawing import list_figures

HILL = terrain.gaussian(Grid(40, 32, 1000.0))
TIME = xr.DataArray(t := 600.0 * np.arange(1, 7), [("time", t)])
Z = xr.DataArray(z := np.arange(0.0, 4001, 1000), [("z", z)])
W = (TIME / 3600 * np.cos(Z / 1000) * HILL / 100 * np.sin(HILL.x / 2000)).rename("w")
W.attrs = {"units": "m s-1", "long_name": "vertical velocity"}


def titles(figure):
    return [title for axes in figure.axes if (title := axes.get_title("left"))]


def shading(axes):
    return next(each for each in axes.collections if isinstance(each, ContourSet))


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label().startswith(label)]


def test_a_plan_view_is_in_kilometres_with_one_scale_centred_on_zero():
    figure = lee.plan_view(W.sel(z=1000), lee.Scene(terrain=HILL, extent=(-8e3, 12e3, -5e3, 5e3)))
    assert titles(figure) == [
        f"({letter}) z = 1 km, t = {time}"
        for letter, time in zip("abc", ("20 min", "40 min", "1 h"), strict=True)
    ]
    first, last, bar = figure.axes[0], figure.axes[2], figure.axes[-1]
    assert (last.get_xlim(), last.get_ylim()) == ((-8, 12), (-5, 5))
    np.testing.assert_allclose(shading(first).levels, -shading(last).levels[::-1])
    assert bar.get_ylabel() == "vertical velocity (m s⁻¹)"
    updraught = shading(last).get_paths()[-3].vertices
    assert 0 < updraught[:, 0].min() < updraught[:, 0].max() < 3


def test_a_plan_view_keeps_to_the_grid_and_is_true_to_scale_unless_very_narrow():
    for north, shape in ((6.5e3, 13 / 39), (500, 0.2)):
        axes = lee.plan_view(W[0, 0], lee.Scene(extent=(-1e6, 1e6, -north, north))).axes[0]
        assert (axes.get_xlim(), axes.get_box_aspect()) == ((-20, 19), pytest.approx(shape))


def test_methods_are_side_by_side_at_the_times_and_scale_asked_for():
    scene = lee.Scene(times=[500, 1900], limit=2, title="$5 a_$")
    figure = lee.cross_section({"ray": W, "exact": 2 * W}, scene)
    assert titles(figure) == [
        "(a) Fourier-ray, t = 10 min",
        "(b) Exact, t = 10 min",
        "(c) Fourier-ray, t = 30 min",
        "(d) Exact, t = 30 min",
    ]
    assert shading(figure.axes[0]).levels[-1] == 2
    assert figure.get_suptitle() == r"\$5 a_\$"


def test_rays_are_drawn_up_to_the_time_of_the_panel():
    rays = gravity.trace(Profile.linear(10), wavelengths=10e3, angles=[0, 30])
    scene = lee.Scene(terrain=HILL, rays=rays, times=[1200], line=((-1e4, 0), (1e4, 0)))
    end = rays.sel(time=1200)
    plan = lines(lee.plan_view(W.sel(z=0), scene).axes[0], "ray, 10 km")
    np.testing.assert_allclose([path[-1] for path in plan], np.transpose([end.x, end.y]) / 1e3)
    (nearest,) = lines(lee.cross_section(W, scene).axes[0], "ray")
    np.testing.assert_allclose(nearest[-1] * 1e3, [end.x[0], end.z[0]])


def test_a_critical_level_is_marked():
    times = np.linspace(0, 2e5, 400)
    rays = gravity.trace(Profile.linear(10, -0.004), wavelengths=10e3, times=times)
    figure = lee.cross_section(W.isel(time=0, drop=True), lee.Scene(rays=rays))
    ((mark,),) = lines(figure.axes[0], "critical level")
    assert mark[1] == pytest.approx(2.5, abs=0.03)
    assert "critical level" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_default_line_runs_through_the_summit_from_side_to_side():
    scene = lee.Scene(terrain=HILL.roll(x=3))
    line = scene.line_across((-10e3, 10e3, -4e3, 4e3), heading=(-1, -1))
    np.testing.assert_allclose(line, [(7e3, 4e3), (-1e3, -4e3)])


def test_an_animation_has_a_frame_for_each_time(tmp_path):
    from PIL import Image

    lee.animation(W[:3], 1000).save(tmp_path / "waves.gif", writer="pillow", dpi=30)
    with Image.open(tmp_path / "waves.gif") as movie:
        assert movie.n_frames == 3


def test_the_scorer_parameter_is_drawn_per_square_kilometre():
    air = Profile.linear(10, 0.001, 0.02).to_dataset([0, 10e3])
    np.testing.assert_allclose(lee.profile(air).axes[2].lines[0].get_xydata(), [[4, 0], [1, 10]])


def test_a_field_of_the_wrong_shape_is_rejected():
    with pytest.raises(InputError, match="needs a field on"):
        lee.plan_view(W)
    with pytest.raises(InputError, match="needs a field on"):
        lee.cross_section(W.isel(z=[0]))
    with pytest.raises(InputError, match="time, z, y, x"):
        lee.animation(W[0], 0)


def test_real_terrain_is_cut_through_its_centre_and_its_contours_are_named():
    x = np.arange(-50e3, 50.1e3, 1e3)
    east, north = np.meshgrid(x, x)
    near, corner = (
        np.exp(-((east - a) ** 2 + (north - b) ** 2) / 4e3**2)
        for a, b in ((5e3, -8e3), (-32e3, -32e3))
    )
    attrs = {"window": np.full(2, 1e5), "untapered_window": np.full(2, 7e4), "base_altitude": 1e3}
    ground = xr.DataArray(700 * near + 1600 * corner, [("y", x), ("x", x)], attrs=attrs)
    assert gravity.summit(ground) == (5e3, -8e3)
    scene = lee.Scene(terrain=ground)
    line = scene.line_across(scene.extent_for(ground), (2, 1))
    np.testing.assert_allclose(line, [(-50e3, -25e3), (50e3, 25e3)])
    legend = lee.plan_view(ground.rename("w"), scene).legends[0]
    assert "terrain, every 500 m" in [text.get_text() for text in legend.get_texts()]
    flat_centre = ground.copy(data=np.exp(-((east - 22e3) ** 2 + north**2) / 2e3**2))
    assert gravity.summit(flat_centre) == (22e3, 0)


def test_ground_above_a_map_is_hidden_and_sets_no_colours():
    high = 20 * HILL
    field = W[-1, 1].where(high < 1000, 50)
    figure = lee.plan_view(field, lee.Scene(terrain=high))
    assert shading(figure.axes[0]).levels[-1] < 1
    assert "ground above this height" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_a_section_has_altitudes_and_isentropes_with_cloud_in_their_crests():
    air = xr.Dataset(
        {name: 0 * Z + value for name, value in {"temperature": 270, "pressure": 8e4}.items()}
    ).assign(relative_humidity=0.95 * (Z == 2000))
    w = W[-1].assign_coords(altitude=Z + 1500)
    scene = lee.Scene(displacement=0 * w + 3 * HILL, air=air, line=((-1e4, 0), (1e4, 0)))
    axes = lee.cross_section(w, scene).axes[0]
    crests = [path[:, 1].max() for path in lines(axes, "isentropes")]
    np.testing.assert_allclose(crests, Z / 1000 + 0.3, atol=2e-3)
    assert axes.get_ylabel() == "altitude (km above sea level)"
    assert (axes.get_yticks()[0], axes.get_yticklabels()[0].get_text()) == (0.5, "2")
    cloud = axes.collections[1].get_paths()[0].vertices
    assert np.abs(cloud - [0, 2.25]).max() < 3
    assert cloud[:, 1].max() == pytest.approx(2.4, abs=0.1)


@pytest.mark.parametrize(("draw", "field"), [(lee.plan_view, W[-1, 1]), (lee.cross_section, W[-1])])
def test_a_panel_in_the_users_axes_changes_nothing_else(draw, field):
    figure = Figure((6, 3))
    ax, other = figure.add_axes((0.1, 0.1, 0.4, 0.8)), figure.add_axes((0.6, 0.1, 0.3, 0.8))
    scene = lee.Scene(terrain=HILL, title="Mine", limit=9)
    assert draw(field, scene, ax=ax, levels=[-1, 0, 2], cmap="PuOr", add_colorbar=False) is figure
    assert (list(shading(ax).levels), shading(ax).cmap.name) == ([-1, 0, 2], "PuOr")
    assert (titles(figure), figure.get_suptitle(), figure.legends) == (["Mine"], "", [])
    assert (figure.axes, figure.get_figwidth(), other.has_data()) == ([ax, other], 6, False)
    draw(field, scene, ax=other, limit=0.3)
    assert (shading(other).levels[-1], len(figure.axes)) == (0.3, 3)


def test_several_panels_do_not_fit_in_one_axes():
    with pytest.raises(InputError, match="this figure has 3"):
        lee.cross_section(W, ax=Figure().add_subplot())


def test_the_cloud_map_ignores_cloud_below_the_terrain():
    cloud = (0 * W[-1] + (Z == 0) * 5 + (Z == 2000) * HILL / HILL.max()).rename("cloud")
    figure = lee.cloud_map(cloud, lee.Scene(terrain=HILL + 1))
    assert shading(figure.axes[0]).levels[-1] == pytest.approx(1, abs=0.1)


def test_a_runs_limit_applies_only_to_its_variable(tmp_path):
    (tmp_path / "lee.toml").write_text(
        'kind = "lee"\ngrid = {nx = 32, ny = 32, heights = [500, 1000], boundary = "periodic"}\n'
        'model = {fields = ["w", "richardson"]}\nplot = {limit = 0.07, cmap = "PuOr"}'
    )
    draw = dict(list_figures(wavetrain.run(tmp_path / "lee.toml", tmp_path / "out", plot=False)))
    shadings = [
        shading(draw[f"{name}.png"]().axes[0]) for name in ("plan", "section", "turbulence")
    ]
    assert [each.levels[-1] for each in shadings] == [0.07, 0.07, 2]
    assert {each.cmap.name for each in shadings} == {"PuOr"}


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


WINDOW = np.full(2, 3e4)
REAL = HILL.assign_attrs(window=WINDOW, untapered_window=WINDOW, base_altitude=0, margin=1)
VEERING = Profile.linear(10, wind_v=10, shear_v=-0.01)


def test_a_map_marks_its_own_extremes_and_gives_the_wind_at_its_level():
    for z, side, wind in ((1000, 1, "from 270° at 10 m/s (19 kt)"), (2000, -1, "from 315° at 14")):
        figure = lee.plan_view(W[-1].sel(z=z), lee.Scene(terrain=REAL, air=VEERING.to_dataset()))
        ((lift,),), ((sink,),) = (lines(figure.axes[0], f"strongest {s}") for s in ("lift", "sink"))
        assert side * lift[0] > 0 > side * sink[0]
        assert any(wind in text for text in texts(figure))


def test_a_section_passes_through_the_lift_and_gives_the_wind_along_it():
    air = Profile.linear(-6, wind_v=8).to_dataset()
    axes = lee.cross_section(
        W[-1].assign_attrs(lift_position=(3e3, 0)), lee.Scene(terrain=REAL, air=air)
    ).axes[0]
    assert "from (14.2, −15) to (−8.2, 15)" in axes.get_xlabel()
    assert {text.get_text() for text in axes.texts} == {"→ 10"}


@pytest.mark.parametrize("wind", [10, -10])
def test_streamlines_rise_by_the_integral_of_w_over_the_wind(wind):
    w, air = 0 * W[-1] + np.cos(W.x / 3000), Profile.linear(wind).to_dataset()
    scene = lee.Scene(air=air, line=((-1e4, 0), (1e4, 0)), streamlines=True)
    x, height = lines(lee.cross_section(w.rename("w"), scene).axes[0], "streamlines")[10].T
    assert x[0] == -wind
    np.testing.assert_allclose(
        height - height[0], 3 / wind * (np.sin(x / 3) - np.sin(x[0] / 3)), atol=1e-3
    )


def test_air_without_values_is_hatched_and_does_not_spread():
    scene = lee.Scene(terrain=HILL, line=((-1e4, 0), (1e4, 0)))
    assert "not computed" in legend(lee.cross_section(W[-1, 1:], scene))
    holed = W[-1].where((W.x < 5e3) | (Z != 2000))
    assert "not computed" in legend(lee.cross_section(holed, scene))
    assert "not computed" in legend(lee.plan_view(holed.sel(z=2000), scene))
    assert not lee.cross_section(W[-1].where(Z >= HILL), scene).legends
    cut = gravity.section(holed.sel(z=2000), *scene.line)
    assert cut.notnull().values.tolist() == (cut.x < 4500).values.tolist()


def test_values_inside_the_ground_do_not_colour_the_air_above_it():
    field = (0 * W[-1] + 0.1).where(Z >= 1500, 50).assign_attrs(lower_boundary="finite")
    axes = lee.cross_section(field, lee.Scene(terrain=HILL + 1400), levels=[-9, 9]).axes[0]
    assert not shading(axes).get_paths()[-1].vertices.size


def test_every_figure_of_a_solution_names_its_sounding_and_its_warning():
    air = replace(Profile.linear(), source="sounding from $A_$ of 2024-01-05T06")
    with pytest.warns(ValidityWarning):
        waves = Model(20 * HILL, air, Options(boundary="periodic")).solve(z, momentum=True)
    leg = xr.Dataset({"x": ("point", [-5e3, 5e3]), "y": 0, "z": 3000})
    for figure in (
        lee.plan_view(waves.w.sel(z=3000)),
        lee.cross_section(waves.w, ax=Figure((9, 3)).add_subplot()),
        lee.momentum_flux(waves),
        lee.agreement(compare(waves.w, waves.w)),
        lee.track(forecast.along_track(waves, leg, HILL)),
    ):
        shown = "\n".join(texts(figure))
        assert r"Sounding from \$A_\$, 2024-01-05 06:00 UTC" in shown
        assert "Warning" in shown
    assert "Sounding from" in lee.profile(air.to_dataset()).get_suptitle()


def test_a_wide_map_is_clear_of_its_title_and_legend():
    scene = lee.Scene(terrain=REAL, title="A title", extent=(-15e3, 15e3, -12e3, 12e3))
    marks = dict.fromkeys("abcd", (0, 0))
    figure = lee.plan_view(W[-1].sel(z=1000), replace(scene, marks=marks))
    figure.draw_without_rendering()
    panel = figure.axes[0].get_tightbbox()
    for label in (*figure.texts, *figure.legends):
        assert not label.get_window_extent().overlaps(panel)


def test_the_flow_of_water_is_called_a_current():
    water = Profile.linear(0.1, density=1027)
    figure = lee.cross_section(W[-1], lee.Scene(air=water.to_dataset()))
    assert "current along section (m/s)" in legend(figure)


def test_a_profile_has_speed_and_an_unbroken_direction():
    air = Profile.from_table([0, 1000], [3, -3], -4, buoyancy_frequency=0.01).to_dataset()
    axes = lee.profile(air).axes
    np.testing.assert_allclose(lines(axes[0], "speed")[0][:, 0], 5)
    np.testing.assert_allclose(axes[3].lines[0].get_xdata(), [323.13, 396.87], atol=0.01)
