"""Estimating how long MLflow will take over the remaining trials, to warn of a long wait."""

import time

LONG_SECONDS = 30.0
# The first requests are slow, so the rate is trusted only after this much sending.
_SAMPLE_SECONDS = 3.0


class BacklogForecast:
    """Measures how fast MLflow takes trials, over the time spent on sending them."""

    def __init__(self) -> None:
        self._sent, self._seconds, self._last = 0, 0.0, time.monotonic()
        self._given = False

    def advice(self, sent: int, left: int, coming: int) -> str | None:
        """Record that `sent` trials have arrived, and advise once if those `left` would take long.

        `coming` counts the further trials that are not computed yet.
        """
        last, self._last = self._last, time.monotonic()
        if sent:
            self._sent, self._seconds = self._sent + sent, self._seconds + self._last - last
        if self._given or self._seconds < _SAMPLE_SECONDS:
            return None
        rate = self._sent / self._seconds
        if left / rate < LONG_SECONDS:
            return None
        self._given = True
        return (
            f"MLflow takes {rate:.{0 if rate >= 10 else 1}f} trials a second, so the other "
            f"{left + coming} will need about {_span((left + coming) / rate)}. With "
            "--tracking-detail summary, it takes up to 200 in one request. Ctrl-C loses no trial: "
            "give that flag to the same command, or to `wsnlab sync`."
        )


def _span(seconds: float) -> str:
    """A duration in seconds, minutes or hours, for a message."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
