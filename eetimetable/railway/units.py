"""Factors from the units of files and tables to SI, the precision of times and distances, and the clock."""

from __future__ import annotations

from functools import lru_cache

KMH = 1 / 3.6
MILE = 1609.344
MPH = MILE / 3600
KILO = 1e3
TONNE = 1e3
PERMIL = 1e-3
PERCENT = 1e-2
KWH = 3.6e6
GRAVITY = 9.81
MINUTE = 60.0
HOUR = 3600.0
DAY = 24 * 3600

# Event times are written to a tenth of a second, so a time that misses by no more than this is on time.
TIME_TOLERANCE = 0.1
# Distances are rounded to micrometres, so that a place which two sums arrive at compares as equal.
DISTANCE_DECIMALS = 6
MICROMETRE = 1e-6
# Stands in for a divisor of zero, such as the speed of a train that stands.
TINY = 1e-12


@lru_cache(maxsize=2**17, typed=True)  # `round` is slow, and a large timetable asks it for the same few values
def to_milliseconds(seconds: float) -> float:
    """A time or a duration to the millisecond, as times are read."""
    return round(seconds, 3) + 0.0


@lru_cache(maxsize=2**17)  # a day has 86,400 seconds, and a large timetable names each many times
def clock(seconds: float, decimals: int = 1) -> str:
    """Seconds after midnight as HH:MM:SS, with a fraction only where there is one."""
    scale = 10**decimals
    whole, fraction = divmod(round(abs(seconds) * scale), scale)
    text = f"{'-' if seconds < 0 else ''}{whole // 3600:02d}:{whole // 60 % 60:02d}:{whole % 60:02d}"
    return f"{text}.{fraction:0{decimals}d}".rstrip("0") if fraction else text
