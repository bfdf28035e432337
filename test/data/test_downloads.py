"""Small files of our own, laid out as weather services, markets and simulators write theirs."""

import itertools
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drmpc_ros.config.goal_files import forecast_file
from drmpc_ros.config.loading import config_from_values
from drmpc_ros.data.logs import read_log
from drmpc_ros.data.times.zones import read_local
from drmpc_ros.model.errors import InputError

ROOM = {
    "period": 900.0,
    "horizon": 4,
    "model.A": 0.9,
    "model.B": 0.1,
    "model.states": ["inside"],
    "model.state_units": ["°C"],
    "model.measured": ["outside"],
    "model.G": 0.1,
    "cost.Q": 1.0,
    "cost.R": 1.0,
}
HOURS = [0, 3600, 7200, 10800]
OUTSIDE = [1.5, -2.0, 0.5, 4.0]


@pytest.fixture
def read(tmp_path):
    def run(text, column=None, unit=None, zone=None):
        (tmp_path / "download").write_text(text, encoding="utf-8")
        keys = {"forecast.columns.outside": column, "model.measured_units": unit, "time_zone": zone}
        return forecast_file(
            config_from_values(ROOM | keys | {"forecast.file": "download"}, tmp_path)
        )

    return run


def rows(times, form="{},{}", values=OUTSIDE):
    return "".join(form.format(*pair) + "\n" for pair in zip(times, values, strict=True))


def hourly(form, start=datetime(2025, 1, 30, 22), count=4):
    return [(start + timedelta(hours=k)).strftime(form) for k in range(count)]


def spans(form, joint):
    times = hourly(form, count=5)
    return [f"{start}{joint}{end}" for start, end in itertools.pairwise(times)]


PLACE = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    "48.1,11.6,520.0,3600,Europe/Berlin,GMT+1\n\n"
)
EPW_ABOVE = (
    "LOCATION,Nowhere,-,DEU,made up,000000,48.1,11.6,1.0,520\nDESIGN CONDITIONS,0\n"
    "GROUND TEMPERATURES,1,.5,,,,3,3,4,6,9,12,14,15,14,11,8,5\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
    'COMMENTS 1,"Invented, for a test"\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n'
)
EPW_ROW = "{},60,?9?9,{},-3.0,80,95000,9999,9999,280,0,0,0,999999,999999,999999,9999,250,2.1,99,99"
DOWNLOADS = {
    "Open-Meteo": (
        "temperature_2m",
        PLACE + "time,temperature_2m (°C),rain (mm)\n" + rows(hourly("%Y-%m-%dT%H:%M"), "{},{},0"),
    ),
    "TMY3": (
        "Dry-bulb",
        '700000,"NOWHERE, FIELD",AK,-9.0,55.0,-160.0,7\n'
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Dry-bulb source,Hvis (m)\n"
        + rows(
            ["02/28/1996,23:00", "02/28/1996,24:00", "03/01/1988,01:00", "03/01/1988,02:00"],
            "{},0,{},A,-9900",
        ),
    ),
    "EPW": (
        "dry_bulb",
        EPW_ABOVE + rows(["1999,1,31,23", "1999,1,31,24", "1985,2,1,1", "1985,2,1,2"], EPW_ROW),
    ),
    "PVGIS": (
        "T2m",
        "Latitude (decimal degrees):\t48.100\nElevation (m):\t520\nmonth,year\n1,2018\n2,2007\n"
        "time(UTC),T2m,G(h)\n"
        + rows(["20180131:2210", "20180131:2310", "20070201:0010", "20070201:0110"], "{},{},0.0")
        + "\nT2m: air at 2 m (degree Celsius)\nInt: 1 if filled in\n\nPVGIS, 2001-2025\n",
    ),
    "NSRDB": (
        "Temperature",
        "Source,Latitude,Longitude,Time Zone,Elevation,GHI Units,Temperature Units,Version\n"
        "NSRDB,40.5,-108.5,-7,2168,w/m2,c,v3\nYear,Month,Day,Hour,Minute,GHI,Temperature,\n"
        + rows(hourly("%Y,%m,%d,%H,30"), "{},0,{},"),
    ),
    "ENTSO-E": (
        "Value",
        '"MTU (CET/CEST)","Value [°C] - BZN|CH","Currency","BZN|CH"\n'
        + rows(spans("%d.%m.%Y %H:%M", " - "), '"{}","{}","EUR"'),
    ),
    "EnergyPlus": (
        "Environment:Site Outdoor Air Drybulb Temperature",
        "Date/Time,Environment:Site Outdoor Air Drybulb Temperature [C](Hourly),Sky [](Daily) \n"
        + rows(
            ["12/31  23:00:00", "12/31  24:00:00", "01/01  01:00:00", "01/01  02:00:00"], " {},{} "
        ),
    ),
}


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_loads_unedited_and_in_the_models_unit(read, name):
    column, text = DOWNLOADS[name]
    forecast = read(text, column, "K")
    assert forecast.times.tolist() == HOURS
    assert forecast.values["outside"] == pytest.approx(np.add(OUTSIDE, 273.15))
    assert not forecast.warnings


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time", hourly("%Y%m%d%H")),
        ("time", hourly("%Y%m%dT%H%M%SZ")),
        ("time", hourly("%Y%m%d%H.0")),
        ("time", spans("%H:%M", "-")),
        ("time", spans("%H:%M", " – ")),
        ("time", [f"2025-01-30 0{k}:00-0{k + 1}:00" for k in range(4)]),
        ("time", hourly("%Y-%m-%dT%H:%M-05:00")),
        ("period", spans("%Y-%m-%dT%H:%M", "/")),
        ("", hourly("%Y-%m-%d %H:%M")),
        ("time", hourly("%d.%m. %H:%M")),
        ("date,hour", hourly("%Y-%m-%d,%H")),
        ("YYYYMMDD,HH", ["20250130,23", "20250130,24", "20250131,1", "20250131,2"]),
        ("Date,MST", hourly("%m/%d/%Y,%H:%M")),
        ("YEAR,MO,DY,HR", hourly("%Y,%m,%d,%H")),
        ("day,month,year,time", hourly("%d,%m,%Y,%H:%M")),
        ("Month,Day,Hour", hourly("%m,%d,%H", datetime(2025, 1, 2, 22))),
        ("hour", range(4)),
        ("date,time", hourly("%Y%m%d,%H")),
        ("time,date", [f"{seconds},2025-01-30" for seconds in HOURS]),
        ("T,year,month,day,hour", hourly("9,%Y,%m,%d,%H")),
        ("place,valid", hourly("Bern,%Y-%m-%d %H:%M")),
        ("date,time", hourly("%Y-%m-%d,%Y-%m-%dT%H:%M")),
        ("latitude,longitude\n48.1,11.6\ntime", HOURS),
    ],
)
def test_any_spelling_of_the_hours_gives_the_same_forecast(read, header, times):
    forecast = read(f"{header},outside\n" + rows(times))
    assert forecast.times.tolist() == HOURS
    assert forecast.values["outside"].tolist() == OUTSIDE
    assert not forecast.warnings


@pytest.mark.parametrize(
    ("header", "times", "words"),
    [
        ("time", ["0000", "0100", "0200", "0300"], "times of day or seconds"),
        ("time", [250130, 250131, 250201, 250202], "dates or seconds"),
        ("date,time", hourly("%Y%m%d,%H%M"), "a time was expected"),
    ],
)
def test_digits_that_may_be_no_seconds_are_refused(read, header, times, words):
    with pytest.raises(InputError, match=words):
        read(f"{header},outside\n" + rows(times))


def test_the_header_settles_the_separator_beside_decimal_commas(read):
    text = "Station;Bern\nDatum;Uhrzeit;outside\n30.01.2025;00:00;1,5\n30.01.2025;01:00;2,5\n"
    assert read(text).values["outside"].tolist() == [1.5, 2.5]


def test_compact_days_run_over_the_end_of_a_month(read):
    forecast = read("date,outside\n" + rows([20250130, 20250131, 20250201, 20250202]))
    assert np.diff(forecast.times).tolist() == [86400] * 3


def test_of_several_tables_the_one_with_the_signal_is_read(read):
    now = "time,outside\n2025-01-30T22:15,9.0\n\n"
    daily = "\ntime,rain (mm)\n" + rows(range(9), "2025-02-1{},{}", range(9))
    forecast = read(PLACE + now + "time,outside (°C)\n" + rows(hourly("%Y-%m-%dT%H:%M")) + daily)
    assert forecast.values["outside"].tolist() == OUTSIDE
    assert "row 7 is read, and what starts at row 4, 13 is left out" in forecast.warnings[0]


def test_a_first_row_without_values_still_starts_the_time(read):
    text = "time,outside\n" + rows(hourly("%Y-%m-%dT%H:%M"), values=["", 2, 3, 4])
    forecast = read(text)
    assert forecast.times.tolist() == HOURS
    assert "has values only from row 3 to row 5" in forecast.warnings[0]


def test_rows_that_lack_their_hour_are_refused(read):
    with pytest.raises(InputError, match="row 2 has the time of the row below it"):
        read("date,slot,outside\n" + rows(hourly("%Y-%m-%d,%H", datetime(2025, 1, 30))))


SPRING = [f"2025-03-30 0{hour}:00" for hour in (0, 1, 3, 4)]
AUTUMN = [f"2025-10-26 0{hour}:00" for hour in (1, 2, 2, 3)]
NEW_YORK = [f"11/02/2025 0{hour}:00" for hour in (0, 1, 1, 2)]


@pytest.mark.parametrize(
    ("times", "zone"),
    [(SPRING, "Europe/Paris"), (AUTUMN, "Europe/Paris"), (NEW_YORK, "America/Chicago")],
)
def test_a_change_of_the_clocks_is_named_and_then_read_by_the_zone(read, times, zone):
    text = "time (MM/DD/YYYY),outside\n" + rows(times)
    with pytest.raises(InputError, match=r"row 4 has .* clocks change.*Set time_zone"):
        read(text)
    forecast = read(text, zone=zone)
    assert (forecast.times.tolist(), forecast.values["outside"].tolist()) == (HOURS, OUTSIDE)


@pytest.mark.parametrize(
    "text",
    [
        "MTU (CET/CEST),outside\n" + rows(AUTUMN),
        "MTU (CET/CEST),outside\n" + rows([AUTUMN[0], f"{AUTUMN[1]} (CEST)", *AUTUMN[2:]]),
        "Time (CET),outside\n" + rows(SPRING).replace(SPRING[2], f"2025-03-30 02:00,\n{SPRING[2]}"),
        PLACE + "time,outside\n" + rows(SPRING),
        PLACE + "time,outside\n" + rows(hourly("%Y-%m-%dT%H:%M", datetime(2025, 3, 30))),
        "time (UTC),outside\n" + rows(hourly("%Y-%m-%dT%H:%M", datetime(2025, 10, 26, 1))),
    ],
)
def test_a_file_that_names_its_zone_needs_no_key_and_wins_over_it(read, text):
    for zone in None, "Europe/London":
        forecast = read(text, zone=zone)
        assert forecast.times.tolist() == HOURS
        assert (forecast.values["outside"].tolist(), forecast.warnings) == (OUTSIDE, ())


def test_rows_too_sparse_to_show_a_change_get_a_warning(read):
    text = "time,outside\n2025-03-29 22:00,1\n2025-03-30 07:00,2\n"
    assert "an hour off" in read(text).warnings[0]
    assert read(text, zone="Europe/Berlin").times.tolist() == [0, 8 * 3600]
    assert not read(text, zone="UTC").warnings


def test_a_time_that_the_zone_never_had_is_refused(read):
    text = "time,outside\n" + rows(hourly("%Y-%m-%d %H:%M", datetime(2025, 3, 30)))
    with pytest.raises(InputError, match="row 4 has 2025-03-30 02:00, which the clocks"):
        read(text, zone="Europe/Berlin")


@pytest.mark.parametrize("zone", ["Berlin", "../zone", "Europe"])
def test_an_unknown_zone_is_named(read, zone):
    with pytest.raises(InputError, match=r"time_zone is .* such as Europe/Berlin"):
        read("time,outside\n0,1\n", zone=zone)


def test_a_zone_in_only_some_rows_is_refused(read):
    with pytest.raises(InputError, match="in every row, or in none"):
        read("time,outside\n2025-01-30 12:00+01:00,1\n2025-01-30 13:00,2\n")


@settings(max_examples=25)
@given(
    st.sampled_from(["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Tokyo"]),
    st.integers(2015, 2030),
    st.sampled_from([900, 1800]),
    st.sampled_from([3, 9]),
)
def test_local_times_give_back_the_instants_that_they_were_written_at(name, year, step, month):
    zone = ZoneInfo(name)
    start = datetime(year, month, 1, tzinfo=timezone.utc).timestamp()
    instants = start + np.arange(0, 62 * 86400, step)
    clock = [datetime.fromtimestamp(t, zone).replace(tzinfo=timezone.utc) for t in instants]
    reading = read_local(np.array([each.timestamp() for each in clock]), zone)
    assert np.array_equal(reading.seconds, instants)
    assert not reading.skipped.any()


def test_a_log_runs_over_a_change_of_the_clocks(tmp_path):
    (path := tmp_path / "log.csv").write_text("time,x1,u1\n" + rows(AUTUMN, "{},{},0"))
    assert "--time-zone" in read_log(path).warnings[0]
    assert read_log(path, time_zone="Europe/Berlin").usable.all()


@pytest.mark.parametrize(
    ("heading", "value", "unit"),
    [
        ("outside (K)", 275.15, None),
        ("outside (deg F)", 35.6, None),
        ("outside (W m-2)", 2000, "kW/m^2"),
        ("outside [MW]", 0.002, "kW"),
        ("outside [mW]", 2000, "W"),
        ("outside (EUR/MWh)", 20, "ct/kWh"),
        ("outside (kn)", 2 / 1.852, "km/h"),
    ],
)
def test_a_signal_comes_in_its_own_unit_or_in_that_of_the_other_temperatures(
    read, heading, value, unit
):
    forecast = read(f"time,{heading}\n0,{value}\n", unit=unit)
    assert (forecast.values["outside"].item(), forecast.warnings) == (pytest.approx(2), ())


@pytest.mark.parametrize(("given", "unit"), [("hPa", "°C"), ("°R", "°C"), ("USD/MWh", "USD/kWh")])
def test_a_signal_that_cannot_be_converted_is_refused(read, given, unit):
    with pytest.raises(InputError, match=f"is in {given}, but outside is in {unit}"):
        read(f"time,outside ({given})\n0,1013\n", unit=unit)


@pytest.mark.parametrize("marker", ["-999", "-9999.0", "-9900", "9999", "n/e", "N/A", "-", "null"])
def test_a_missing_value_is_bridged_and_named(read, marker):
    forecast = read("time,outside\n" + rows(HOURS, values=[1, marker, 3, 4]))
    assert forecast.values["outside"].tolist() == [1, 2, 3, 4]
    assert (
        f"row 3, column 2 (outside) has {marker}, and is taken as missing" in forecast.warnings[0]
    )


def test_a_marker_is_found_in_a_signal_that_spreads_wider_than_it(read):
    forecast = read("time,outside\n" + rows(HOURS, values=[0, -999, 1000, 1100]))
    assert forecast.values["outside"].tolist() == [0, 500, 1000, 1100]


@pytest.mark.parametrize("values", [[-1200, -999, -400, 0], [1006, 1005, 999.9, 1007]])
def test_a_value_among_its_like_is_no_marker(read, values):
    assert read("time,outside\n" + rows(HOURS, values=values)).values["outside"].tolist() == values


def test_each_field_of_an_epw_file_has_its_own_marker(read):
    hours = [f"1999,1,1,{hour}" for hour in (1, 2, 3, 4)]
    text = EPW_ABOVE + rows(hours, EPW_ROW, [1, 99.9, 3, 4])
    assert read(text, "dry_bulb").values["outside"].tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match=r"sky_cover\) is empty"):
        read(text, "sky_cover")


def test_a_marker_in_a_log_is_a_gap(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "t,x,u\n" + rows(range(4), "{},{},0", [1, 2, 3, -999])
    )
    assert read_log(path).usable.tolist() == [True, True, False]
