"""What a column's heading says: its name, and whether it holds the time or a part of a date."""

import re

from drmpc_ros.data.units import split_unit

DAY = 86400.0
TIME_UNITS = {
    word: seconds
    for seconds, words in {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec millis milliseconds",
        1e-6: "us µs usec micros microseconds",
        1e-9: "ns nsec nanoseconds",
        60.0: "min mins minutes",
        3600.0: "h hr hrs hour hours",
        DAY: "d day days",
    }.items()
    for word in words.split()
}
_UNIT = "|".join(TIME_UNITS)
_TIME = re.compile(
    r"(?:sim|elapsed|header|field_header|unix|local|valid|mess)?_?"
    r"(?:time|timestamp|stamp|date|date_?time|time_from_start|zeit|uhrzeit|datum|temps|yyyymmdd)"
    rf"(?:_?(?:{_UNIT}|utc|local))?|t(?:_(?:{_UNIT}))?|secs?|seconds"
)
_DATE_PARTS = {
    word: words.split()[0]
    for words in (
        "year yr yyyy jahr",
        "month mo mon monat",
        "day dy dd tag",
        "hour hours hr hh stunde",
        "minute min",
        "second sec",
    )
    for word in words.split()
}


def bare_name(heading: str) -> str:
    """Return a column's name without case, bracket or punctuation: `Time (s)` gives `time`."""
    without_bracket = re.sub(r"\s*[(\[]\D[^(\[]*[)\]]$", "", heading)
    return re.sub(r"[\W_]+", "_", without_bracket.casefold()).strip("_")


def without_unit(heading: str) -> str:
    """Return a heading's bare name, less its unit: `X_mm` gives `x`."""
    return bare_name(split_unit(heading)[0])


def in_degrees(heading: str) -> bool:
    """Whether a column's name gives degrees as its unit, as `yaw (deg)` and `yaw_deg` do."""
    return re.search(r"(?:[\W_]deg(?:rees)?|°)[)\]]?$", heading.casefold()) is not None


def names_time(heading: str) -> bool:
    """Whether a column with this name usually holds the time."""
    return _TIME.fullmatch(bare_name(heading).replace("μ", "µ")) is not None


def units_of_time(heading: str) -> list[float]:
    """Return in seconds each unit of time that is a word of the heading."""
    words = re.findall(r"[^\W_]+", heading.lower().replace("μ", "µ"))
    return [TIME_UNITS[word] for word in words if word in TIME_UNITS]


def date_part(heading: str) -> str:
    """Return year, month, day, hour, minute or second if the heading names it, or else ""."""
    return _DATE_PARTS.get(bare_name(heading), "")
