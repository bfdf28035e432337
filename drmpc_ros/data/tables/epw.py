"""EnergyPlus weather files, whose columns have no header and each their own missing value."""

import math
import re

from drmpc_ros.data.tables.cells import number

# The fields of EnergyPlus's data dictionary, each with the least value that means missing.
# Radiation is in Wh/m² over an hour, which is its mean in W/m².
_FIELDS = {
    **dict.fromkeys(("year", "month", "day", "hour", "minute", "flags"), math.inf),
    "dry_bulb (°C)": 99.9,
    "dew_point (°C)": 99.9,
    "relative_humidity (%)": 999,
    "pressure (Pa)": 999_999,
    "extraterrestrial_horizontal (W/m²)": 9999,
    "extraterrestrial_normal (W/m²)": 9999,
    "infrared (W/m²)": 9999,
    "ghi (W/m²)": 9999,
    "dni (W/m²)": 9999,
    "dhi (W/m²)": 9999,
    "global_illuminance (lx)": 999_900,
    "direct_illuminance (lx)": 999_900,
    "diffuse_illuminance (lx)": 999_900,
    "zenith_luminance (cd/m²)": 9999,
    "wind_direction (deg)": 999,
    "wind_speed (m/s)": 999,
    "sky_cover": 99,
    "opaque_sky_cover": 99,
    "visibility (km)": 9999,
    "ceiling_height (m)": 99_999,
    "weather_observed": math.inf,
    "weather_codes": math.inf,
    "precipitable_water (mm)": 999,
    "aerosol_depth": 0.999,
    "snow_depth (cm)": 999,
    "days_since_snow": 99,
    "albedo": 999,
    "rain (mm)": 999,
    "rain_duration (h)": 99,
}
_LAST_ABOVE = re.compile(r'"?DATA PERIODS"?([,;\t])', re.I)
_LINES_ABOVE = 20


def with_epw_header(raw: list[str]) -> list[str]:
    """Return an EPW file's lines as an ordinary table's, and any other file's as they are."""
    for above, line in enumerate(raw[:_LINES_ABOVE]):
        if found := _LAST_ABOVE.match(line):
            separator = found[1]
            rows = [_row(line.split(separator)) for line in raw[above + 1 :]]
            return [""] * above + [separator.join(row) for row in (list(_FIELDS), *rows)]
    return raw


def _row(cells: list[str]) -> list[str]:
    row = [
        "n/a" if number(cell) >= missing else cell
        for cell, missing in zip(cells, _FIELDS.values(), strict=False)
    ]
    # Hour 1 is the one that begins at midnight, and the minutes count from there.
    if len(row) > 3 and (hour := number(row[3])) >= 1:
        row[3] = f"{hour - 1:g}"
    return row
