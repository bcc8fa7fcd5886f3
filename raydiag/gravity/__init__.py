"""Stationary gravity waves: rays through a profile, and sections through a lee-wave field."""

from raydiag.gravity.sections import section
from raydiag.gravity.tracing import trace

__all__ = ["section", "trace"]
