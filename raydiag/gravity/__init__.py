"""Stationary gravity waves: rays through a profile, and sections through a lee-wave field."""

from raydiag.gravity.sections import section, summit
from raydiag.gravity.tracing import trace

__all__ = ["section", "summit", "trace"]
