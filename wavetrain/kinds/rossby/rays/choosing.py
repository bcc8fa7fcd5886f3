"""Which rays a figure shows, and in which panel."""

import numpy as np
import xarray as xr

from lbve.planet import SECONDS_PER_DAY
from wavetrain.errors import UserError
from wavetrain.kinds.rossby.rays.settings import RayFigure
from wavetrain.kinds.rossby.studies import place

MOST_PANELS = 12


def chosen(rays: xr.Dataset, wish: RayFigure) -> xr.Dataset:
    """The rays that pass every filter."""
    keep = np.ones(rays.sizes["ray"], dtype=bool)
    for values, wanted in (
        (rays["source"].values, wish.sources),
        (rays["launch_k"].values, wish.wavenumbers),
        (_period_days(rays), wish.period_days),
        (_ratios(rays), wish.divergence_ratio),
    ):
        if wanted:
            keep &= np.isclose(values[:, None], wanted).any(axis=1)
    if wish.kind:
        is_complex = rays["is_complex"].values.astype(bool)
        last = np.maximum(rays["lat"].count("time").values - 1, 0)
        grew = rays["amplitude"].values[np.arange(last.size), last] > 1
        kinds = {"real": ~is_complex, "growing": is_complex & grew, "decaying": is_complex & ~grew}
        keep &= kinds.get(wish.kind, is_complex)
    if not keep.any():
        raise UserError(f"no ray passes the filters of rays.figure {wish.name!r}. Loosen them.")
    return rays.isel(ray=keep)


def groups(rays: xr.Dataset, by: str | None) -> dict[str, xr.Dataset]:
    """The rays of each panel, under its heading."""
    if by is None:
        return {"": rays}
    places = zip(rays["source_lat"].values, rays["source_lon"].values, strict=True)
    labels = np.array(
        {
            "kind": ["complex rays" if one else "real rays" for one in rays["is_complex"].values],
            "wavenumber": [f"k = {k:g}" for k in rays["launch_k"].values],
            "source": [f"from {place(round(lat, 2), round(lon, 2))}" for lat, lon in places],
            "frequency": [
                f"period {days:.3g} days" if np.isfinite(days) else "stationary"
                for days in _period_days(rays)
            ],
            "divergence_ratio": [f"λ = {ratio:g}" for ratio in _ratios(rays)],
        }[by]
    )
    headings = list(dict.fromkeys(labels[rays["ray"].values.argsort()]))
    if by == "kind":
        headings.sort(reverse=True)
    if len(headings) > MOST_PANELS:
        raise UserError(f"that is {len(headings)} panels. Filter them to {MOST_PANELS} or fewer.")
    return {str(heading): rays.isel(ray=labels == heading) for heading in headings}


def _period_days(rays: xr.Dataset) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 2 * np.pi / (rays["frequency"].values * SECONDS_PER_DAY)


def _ratios(rays: xr.Dataset) -> np.ndarray:
    return rays["divergence_ratio"].values if "divergence_ratio" in rays else 0 * rays["ray"].values
