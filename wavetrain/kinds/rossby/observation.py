"""[observed] and [field] in a barotropic run."""

import xarray as xr

import lbve
from lbve import observed
from lbve.background import CLIMATOLOGY_LEVEL
from lbve.observed.comparison import pattern
from wavetrain.errors import UserError, keys_of
from wavetrain.kinds.rossby.settings import Settings
from wavetrain.results.job import Job
from wavetrain.spherical.forcing import apply_scale_and_schedule
from wavetrain.spherical.forcing_tables import BarotropicForcingTable
from wavetrain.spherical.observed import run as shared
from wavetrain.spherical.observed.reading import levels_of, read_comparison_field
from wavetrain.spherical.observed.run import Mean, Observation
from wavetrain.spherical.observed.settings import as_box
from wavetrain.spherical.plot_tables import nearest_level


def observe(settings: Settings, flow: lbve.Background, grid: lbve.Grid, job: Job) -> Observation:
    """Write observed.nc."""
    assert settings.observed is not None
    table, months = settings.background, settings.background.months
    is_builtin = not (table.file or table.profile) and table.solid_body is None
    source = observed.climatology(months or range(1, 13)) if is_builtin else None
    mean = Mean(
        flow=flow,
        source=table if table.file else source,
        level=CLIMATOLOGY_LEVEL if is_builtin else table.level,
        named=bool(not is_builtin or table.builtin or months),
        truncation=settings.model.truncation,
    )
    if settings.observed.levels:
        return _observe_levels(settings, mean, grid, job)
    return shared.observe(settings.observed, mean, grid, job)


def _observe_levels(settings: Settings, mean: Mean, grid: lbve.Grid, job: Job) -> Observation:
    """Write observed.nc on several levels and observed_fluxes.nc. Return the model's level."""
    assert settings.observed is not None
    table, planet = settings.observed, mean.flow.planet
    levels = levels_of(table, job.note)
    at_background = mean.level if mean.level in levels else None
    mapped = nearest_level(levels, table.level or at_background)
    if (settings.forcing or settings.rays) and mean.level not in (None, mapped):
        job.warn(f"The fields are at {mapped:g} hPa, but the background is at {mean.level:g} hPa.")
    # The background has one level, so only the rest of its file can serve on the others.
    has_levels = bool(settings.background.file and settings.background.level)
    at_rest = lbve.Background.solid_body(0.0, planet=planet)
    means = {
        level: Mean(
            flow=mean.flow if level == (mean.level or mapped) else at_rest,
            source=settings.background.model_copy(update={"level": level}) if has_levels else None,
            level=level if has_levels else None,
            named=has_levels,
            truncation=mean.truncation,
        )
        for level in dict.fromkeys([mapped, *levels])
    }
    anomaly, fields, _ = shared.observe_levels(table, means, grid, job)
    if "mean_temperature" in anomaly:
        shared.write_observed_fluxes(table, anomaly, None, planet, job)
    else:
        job.note(
            "observed_fluxes.nc is not written, since it needs a mean temperature. Add the total "
            'temperature to observed.file, or use kind = "baroclinic", whose basic state has one.'
        )
    if not shared.has_mean(anomaly):
        job.note(
            "No mean flow is subtracted, so the flux and the wave source in observed.nc take the "
            "air to be at rest on every level but the background's."
        )
    anomaly = anomaly.drop_vars(["temperature", "mean_temperature"], errors="ignore")
    return Observation(
        shared.select_level(anomaly, mapped), shared.select_level(fields, mapped), mapped
    )


def observed_forcing(
    table: BarotropicForcingTable, key: str, observation: Observation, job: Job
) -> lbve.Forcing:
    """A term of type "observed"."""
    options = table.model_dump(include={"confine", "advection"})
    with keys_of(key, anomaly=f'{key}.type = "observed": the observed anomaly'):
        source = observed.WaveSource(
            observation.anomaly, region=table.box and as_box(table.box), **options
        )
    return apply_scale_and_schedule(source, table, key, job)


def compare_and_attribute(
    settings: Settings, observation: Observation, model: lbve.Model, field: xr.Dataset, job: Job
) -> None:
    """Compare the anomaly with the response, and attribute it to its source regions."""
    assert settings.observed is not None
    if "streamfunction" in field:
        response = field.isel(time=-1, missing_dims="ignore")
        shared.report_comparison(settings.observed, observation, response, job)
    if not (table := settings.influence):
        return
    if "wave_source" not in observation.fields:
        cause = "the observed fields give no wave source, so nothing is attributed"
        if settings.observed.source_regions:
            raise UserError(f"observed.source_regions: {cause}. Give global u and v.")
        job.note(f"[influence]: {cause}.")
        return
    options = table.model_dump(include={"variable", "eddy"})
    options["target"] = table.target()
    for forcing in [one for one in settings.forcing if one.type == "observed"][:1]:
        options |= forcing.model_dump(include={"confine", "advection"})
    shared.report_attribution(settings.observed, observation, model, options, job)


def field_for_rays(
    settings: Settings, observation: Observation | None, job: Job
) -> xr.DataArray | None:
    """The field to compare rays with, or None for the response. Writes a [field] to compared.nc."""
    if settings.field:
        with job.stage("Reading the field") as progress:
            field = read_comparison_field(settings.field, job.note, progress)
        job.write("compared.nc", field.to_dataset(name="field"))
        return field
    if observation and not (settings.forcing or settings.time):
        return observation.fields[pattern(observation.fields)]
    return None
