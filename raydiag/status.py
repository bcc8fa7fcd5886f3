"""Why a ray ended."""

from enum import IntEnum


class Status(IntEnum):
    """The values of a ray dataset's `status`. Files store the numbers, so they never change."""

    TIME = 0  # reached the last time asked for
    NO_WAVE = 1  # the source has no propagating wave
    CRITICAL_LINE = 2  # a Rossby wave's wavenumber grew without bound
    POLE = 3
    CAUSTIC = 4  # the method does not hold beyond one
    TURNING_POINT = 5
    COAST = 6
    CRITICAL_LEVEL = 7  # a gravity wave's intrinsic frequency fell to zero
    TOP = 8
    LEFT_DOMAIN = 9
    SINGULAR = 10  # the equations blew up, and the step shrank to nothing
    STEP_LIMIT = 11
    REFLECTION = 12  # met a boundary, with no rule to reflect it
