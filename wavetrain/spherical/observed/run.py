"""Writes observed.nc, and reports the comparison of the anomaly with a model's response."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import lbve
from lbve import observed
from lbve.observed.comparison import REGIONS, pattern, significant_share
from lbve.observed.levels import stack_levels, with_temperature
from wavebase.progress import subtask_progress
from wavetrain.errors import UserError, keys_of
from wavetrain.readers.series import NoFlowError
from wavetrain.results.job import Job
from wavetrain.run_files.provenance import Entry, recording_inputs
from wavetrain.spherical.observed.anomaly import AnomalyReader, Mean
from wavetrain.spherical.observed.reading import read_surface_pressure
from wavetrain.spherical.observed.settings import ObservedTable, boxes

__all__ = [
    "REGION_NAMES",
    "Mean",
    "Observation",
    "has_mean",
    "observe",
    "observe_levels",
    "report_attribution",
    "report_comparison",
    "scores",
    "select_level",
    "write_observed_fluxes",
]

_SHORTEN = "To shorten it, narrow observed.years or observed.months."
REGION_NAMES = {"pacific_north_america": "Pacific and North America"}


class Observation(NamedTuple):
    """The anomaly on its own grid, the content of observed.nc, and the level that is mapped."""

    anomaly: xr.Dataset
    fields: xr.Dataset
    level: float | None


def observe(table: ObservedTable, mean: Mean, grid: lbve.Grid, job: Job) -> Observation:
    """Write observed.nc."""
    if table.levels:
        raise UserError(
            "observed.levels has no meaning with model.equivalent_depth. Give one level, as "
            "observed.level."
        )
    stage = job.stage("Reading the observed fields", shorten=_SHORTEN)
    with stage as progress, ExitStack() as stack:
        reader = AnomalyReader(table, mean, job, stack, progress)
        anomaly, mean_level = reader.anomaly(), reader.background_level()
    level, flow = anomaly.attrs.get("level"), mean.flow
    other_level = bool(level and mean_level and level != mean_level)
    uses_subtracted_mean = (other_level or not mean.named) and has_mean(anomaly)
    if uses_subtracted_mean:
        job.note("The observed flux and wave source are computed on the subtracted mean.")
    if other_level and (mean.named or not uses_subtracted_mean):
        job.warn(f"The fields are at {level:g} hPa, but the background is at {mean_level:g} hPa.")
    fields = _diagnose(table, anomaly, None if uses_subtracted_mean else flow, grid, flow.planet)
    job.write("observed.nc", fields)
    if undefined := fields.attrs.get("not_defined"):
        job.note(f"Not in observed.nc: {undefined}")
    _summarize(table, anomaly, fields, job)
    return Observation(anomaly, fields, table.level or level)


def observe_levels(
    table: ObservedTable, means: Mapping[float, Mean], grid: lbve.Grid, job: Job
) -> Observation:
    """Write observed.nc on several levels. The first chooses the reference, and is summarized."""
    anomalies, temperatures, fields = {}, {}, {}
    stage = job.stage("Reading the observed fields", shorten=_SHORTEN)
    with stage as progress, recording_inputs() as inputs:
        for done, (level, mean) in enumerate(means.items()):
            table, noted = table.model_copy(update={"level": level}), len(job.notes)
            share = subtask_progress(progress, done / len(means), 1 / len(means))
            with ExitStack() as stack:
                reader = AnomalyReader(table, mean, job, stack, subtask_progress(share, 0, 0.7))
                anomaly = anomalies[level] = reader.anomaly()
            if table.minus is None and not table.index:
                table = table.model_copy(update={"minus": anomaly.attrs["minus"]})
            if table.minus == "background" and mean.source is None:
                raise UserError(
                    f"The background has no wind at {level:g} hPa to subtract. Remove that level "
                    "from observed.levels, or choose another observed.minus."
                )
            with ExitStack() as stack, suppress(NoFlowError):
                rest = subtask_progress(share, 0.7, 0.3)
                reader = AnomalyReader(table, mean, job, stack, rest, temperature=True)
                temperatures[level] = reader.anomaly()
            # Notes that differ only in their level are printed once.
            job.notes[noted:] = [
                note.replace(f" to {level:g} hPa", " to each level") for note in job.notes[noted:]
            ]
            flow = None if has_mean(anomaly) else mean.flow
            fields[level] = _diagnose(table, anomaly, flow, grid, mean.flow.planet)
    _merge_levels(inputs)
    first = next(iter(means))
    _summarize(table, anomalies[first], fields[first], job)
    job.summary["observed"] |= {"level": first, "levels": sorted(means, reverse=True)}
    if len(temperatures) == len(means):
        for level, temperature in temperatures.items():
            _require_same_records(anomalies[level], temperature)
            anomalies[level] = with_temperature(anomalies[level], temperature)
    observation = Observation(stack_levels(anomalies), stack_levels(fields), first)
    job.write("observed.nc", observation.fields)
    for undefined in (plane.attrs.get("not_defined") for plane in fields.values()):
        if undefined:
            job.note(f"Not in observed.nc on every level: {undefined}")
    return observation


def write_observed_fluxes(
    table: ObservedTable,
    anomaly: xr.Dataset,
    mean: xr.Dataset | None,
    planet: lbve.Planet,
    job: Job,
) -> None:
    """Write observed_fluxes.nc, or a note of why the fields on levels do not give it."""
    surface = read_surface_pressure(table, job.note)
    try:
        with job.stage("Computing the observed fluxes"):
            fluxes = observed.wave_fluxes(anomaly, mean, surface_pressure=surface, planet=planet)
    except lbve.InputError as error:
        job.note(f"observed_fluxes.nc is not written: the observed {error}")
    else:
        job.write("observed_fluxes.nc", fluxes)


def scores(table: ObservedTable, observation: Observation, response: xr.Dataset) -> dict[str, Any]:
    """Score any response at one time, as summary.json gives the scores under `observed`.

    With several observed levels, `by_level` has the scores on each that the response also has.
    """
    regions = {"globe": lbve.Box()} | (boxes(table.regions) or REGIONS)

    def on_level(level: float | None) -> dict[str, Any]:
        fields, modelled = (select_level(one, level) for one in (observation.fields, response))
        name = pattern(fields)
        found = observed.compare(fields[name], modelled[name], regions=regions)
        by_region = {
            region: {str(key): float(score) for key, score in found.sel(region=region).items()}
            for region in regions
        }
        correlation = by_region["globe"]["correlation"]
        return {"compared": name, "pattern_correlation": correlation, "regions": by_region}

    if "level" not in observation.fields.dims:
        return on_level(observation.level)
    levels = [one for one in observation.fields["level"].values if one in response["level"]]
    by_level = {f"{level:g}": on_level(level) for level in levels}
    return by_level[f"{observation.level:g}"] | {"by_level": by_level}


def select_level(fields: xr.Dataset, level: float | None) -> xr.Dataset:
    """Return one level of fields that have several, without the variables that it lacks."""
    if "level" not in fields.dims:
        return fields
    plane = fields.sel(level=level, drop=True)
    return plane.drop_vars([name for name, field in plane.items() if field.isnull().all()])


def report_comparison(
    table: ObservedTable, observation: Observation, response: xr.Dataset, job: Job
) -> None:
    """Score a response against the anomaly, globally and by region."""
    found = scores(table, observation, response)
    job.summary["observed"] |= found
    known = {name: of["correlation"] for name, of in found["regions"].items() if name != "globe"}
    parts = [
        f"{REGION_NAMES.get(region, region)} {value:.2f}"
        for region, value in known.items()
        if np.isfinite(value)
    ]
    where = f" at {observation.level:g} hPa" if "by_level" in found else ""
    job.headline(
        f"The eddy {found['compared']} of the response{where} correlates at "
        f"{found['pattern_correlation']:.2f} with the observed "
        f"({', '.join(parts) or 'none of the regions has values'})."
    )


def report_attribution(
    table: ObservedTable,
    observation: Observation,
    model: lbve.Model,
    options: Mapping[str, Any],
    job: Job,
) -> None:
    """Write attribution.nc. `options` are those of `lbve.observed.attribute`."""
    regions = boxes(table.source_regions)
    with job.stage("Attributing"), keys_of("observed", anomaly="observed.file"):
        parts = observed.attribute(model, observation.anomaly, regions=regions, **options)
    labels = ("region", parts["region"].values, {"long_name": "name of the source region"})
    job.write("attribution.nc", parts.drop_vars("region").assign_coords(region_name=labels))
    contributions = dict(
        zip(labels[1].tolist(), parts["contribution"].values.tolist(), strict=True)
    )
    observed_value, modelled_value, units = (
        float(parts["observed"]),
        float(parts["modelled"]),
        parts["observed"].units,
    )
    summary = {
        "units": units,
        "observed": observed_value,
        "modelled": modelled_value,
        "regions": contributions,
    }
    job.summary["observed"]["attribution"] = summary
    largest = max(contributions, key=lambda region: abs(contributions[region]))
    job.headline(
        f"At the target the observed source gives {modelled_value:.3g} {units}, against "
        f"{observed_value:.3g} observed. The largest contribution, {contributions[largest]:.3g}, "
        f"is from {largest}."
    )


def _merge_levels(inputs: list[Entry]) -> None:
    """Make the entries of a variable that was read level by level equal, so that one is listed."""
    groups: dict[str, list[Entry]] = {}
    for entry in inputs:
        if entry["levels"]:
            source = [entry[name] for name in ("key", "file", "variable", "dates")]
            groups.setdefault(repr(source), []).append(entry)
    for entries in groups.values():
        missing = {level: entry["missing"] for entry in entries for level in entry["levels"]}
        assumptions = dict.fromkeys(text for entry in entries for text in entry["assumptions"])
        merged = {"levels": sorted(missing, reverse=True), "missing": sum(missing.values())}
        for entry in entries:
            entry.update(merged, assumptions=list(assumptions))


def has_mean(anomaly: xr.Dataset) -> bool:
    """Whether an anomaly holds the mean that was subtracted to form it."""
    return any(str(name).startswith("mean_") for name in anomaly)


def _require_same_records(flow: xr.Dataset, temperature: xr.Dataset) -> None:
    counts = flow.attrs["records"], temperature.attrs["records"]
    if counts[0] != counts[1]:
        raise UserError(
            f"observed.file has {counts[0]} records of the flow and {counts[1]} of the temperature."
            " Choose a period that both cover with observed.years and observed.months."
        )


def _diagnose(
    table: ObservedTable,
    anomaly: xr.Dataset,
    flow: lbve.Background | None,
    grid: lbve.Grid,
    planet: lbve.Planet,
) -> xr.Dataset:
    options = table.model_dump(include={"require", "truncation", "envelope_wavenumbers"})
    with keys_of("observed", anomaly="observed.file", grid="output.resolution"):
        return observed.diagnose(anomaly, flow, grid=grid, planet=planet, **options)


def _summarize(table: ObservedTable, anomaly: xr.Dataset, fields: xr.Dataset, job: Job) -> None:
    summary = job.summary["observed"] = dict(anomaly.attrs)
    records, cases, case = (summary[key] for key in ("records", "cases", "case"))
    what = "regression" if table.index else "anomaly"
    text = f"Observed {what} of {records} record{'s' * (records > 1)}"
    if cases > 1 and case != "record":
        text += f" in {cases} {case}s"
    share = summary["significant_share"] = significant_share(fields, table.significance)
    if share is None:
        job.headline(f"{text}: there is no sample, so no test of significance.")
    else:
        job.headline(
            f"{text}: its eddy {pattern(fields)} is significant at {table.significance:.3g} over "
            f"{share:.0%} of the area."
        )
