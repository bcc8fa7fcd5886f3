"""Variables on latitude and longitude, from netCDF, Zarr and GRIB files as they come."""

from wavetrain.readers.gridded.field import Field
from wavetrain.readers.gridded.files import Files, open_files, read_map
from wavetrain.readers.gridded.formats import is_gridded
from wavetrain.readers.gridded.quantity import Quantity
from wavetrain.readers.selection import Selection

__all__ = ["Field", "Files", "Quantity", "Selection", "is_gridded", "open_files", "read_map"]
