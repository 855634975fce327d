"""Pictures of fields with their true cell shapes, and of particles at their true size."""

from ._arrows import arrows
from ._particles import particles
from ._section import section
from ._titles import title_xarray_plots as _title_xarray_plots

__all__ = ["arrows", "particles", "section"]

_title_xarray_plots()
