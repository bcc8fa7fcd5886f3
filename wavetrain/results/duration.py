"""The time that a stage of a run has left, and a warning if that exceeds an hour."""

import time
import warnings
from collections.abc import Callable

from wavebase.progress import Progress

_HOUR = 3600
# A rate that is measured over less than this, in seconds, is too uncertain to report.
_MIN_MEASURED = 2.0
# The rate is that of the later half of the stage, or of the last minute if that is longer. It then
# follows a lasting change in the cost of the work, but not one slow part of it.
_SAMPLE_INTERVAL, _MIN_SAMPLES = 1.0, 60


class LongRunWarning(UserWarning):
    """A computation that has just started will take more than an hour."""


class TimeLeft:
    """An estimate of the time left, from the fractions of the work that are reported.

    The time before the first report, which includes any compilation, is not counted.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._samples: list[tuple[float, float]] = []
        self.fraction: float | None = None

    def update(self, fraction: float) -> None:
        self.fraction, now = fraction, self._clock()
        if fraction > 0 and (not self._samples or now - self._samples[-1][0] >= _SAMPLE_INTERVAL):
            self._samples.append((now, fraction))

    def seconds(self) -> float | None:
        """Return the estimate, or None while there is too little to base it on."""
        if (count := len(self._samples)) < 2:
            return None
        oldest = max(min(count // 2, count - _MIN_SAMPLES), 0)
        (start, first), (end, last) = self._samples[oldest], self._samples[-1]
        if end - start < _MIN_MEASURED or last <= first:
            return None
        return (1 - last) * (end - start) / (last - first)


def format_duration(seconds: float) -> str:
    """Round a duration to a whole number of the most suitable unit."""
    for unit, length in (("days", 24 * _HOUR), ("h", _HOUR), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def warning_if_long(progress: Progress, stage: str, remedy: str) -> Progress:
    """Wrap a callback, to warn once as soon as the stage is seen to need more than an hour."""
    left, warned = TimeLeft(), False

    def report(fraction: float) -> None:
        nonlocal warned
        progress(fraction)
        left.update(fraction)
        if not warned and (seconds := left.seconds() or 0) > _HOUR:
            warned = True
            text = f"{stage} will take about {format_duration(seconds)}. {remedy}"
            warnings.warn(text.strip(), LongRunWarning, stacklevel=1)

    return report
