"""Elevation from netCDF, Zarr, GRIB, GeoTIFF and Esri ASCII files, and Matplotlib's sample."""

from wavetrain.readers.terrain.elevation import describe_terrain, open_terrain, sample_terrain

__all__ = ["describe_terrain", "open_terrain", "sample_terrain"]
