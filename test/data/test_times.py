from datetime import datetime, timedelta

import numpy as np
import pytest

from drmpc_ros.data.logs import read_log
from drmpc_ros.data.times.dates import read_dates
from drmpc_ros.model.errors import InputError


def read(tmp_path, times, name="time", **options):
    rows = [f"{time};{k % 7};{k % 2}" for k, time in enumerate(times)]
    (tmp_path / "log.csv").write_text("\n".join([f"{name};x1;u1", *rows]), encoding="utf-8")
    return read_log(tmp_path / "log.csv", **options)


def quarters(form, start, count=200):
    return [(start + timedelta(minutes=15 * k)).strftime(form) for k in range(count)]


@pytest.mark.parametrize("start", [(2025, 3, 24), (2025, 3, 12), (2025, 1, 2), (2024, 12, 31)])
@pytest.mark.parametrize(
    "form",
    [
        "%d.%m.%Y %H:%M",
        "%d.%m.%y %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%d-%m-%Y, %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%m/%d/%y %I:%M:%S\u202f%p",
        "%y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%Y-%m-%d %H:%M:%S CET",
        "%d-%b-%Y %H:%M:%S",
        "%a %b %d %H:%M:%S %Y",
        "%B %d, %Y %H:%M",
        "%Y%m%d%H%M%S",
        "%H:%M",
        "%I:%M %p",
    ],
)
def test_dates_in_any_spelling_give_the_period_without_a_gap(tmp_path, form, start):
    log = read(tmp_path, quarters(form, datetime(*start)))
    assert (log.period, log.usable.all(), log.warnings) == (900, True, ())


def test_a_date_may_stand_beside_the_time_of_day(tmp_path):
    log = read(tmp_path, quarters("%d.%m.%Y;%H:%M", datetime(2025, 3, 24)), "Date;Time")
    assert (log.period, log.usable.all()) == (900, True)


def test_an_offset_carries_the_time_over_a_change_of_the_clocks(tmp_path):
    times = ["01:30+01:00", "01:45+01:00", "03:00+02:00", "03:15+02:00"]
    assert read(tmp_path, [f"2025-03-30 {time}" for time in times]).usable.all()


@pytest.mark.parametrize(
    "times",
    [
        ["00:59.5", "01:00.0", "01:00.5"],
        ["23:59:59,5", "24:00:00", "24:00:00,5"],
        ["0 days 23:59:59.5", "1 days 00:00:00", "1 days 00:00:00.5"],
    ],
)
def test_a_stopwatch_is_a_time(tmp_path, times):
    log = read(tmp_path, times)
    assert (log.period, log.usable.all()) == (0.5, True)


def test_a_day_and_month_that_stay_ambiguous_are_named(tmp_path):
    times = [t for day in (1, 2) for t in quarters("%d/%m/%Y %H:%M", datetime(2025, day, 3), 9)]
    log = read(tmp_path, times)
    assert (log.period, np.flatnonzero(~log.usable).tolist()) == (900, [8])
    assert not log.warnings  # Read month first, the second morning follows within a day.
    log = read(tmp_path, [time.replace("03/02", "03/04") for time in times])
    assert "03/01/2025 02:00 to 03/04/2025 00:00" in log.warnings[0]
    assert "month first or day first" in log.warnings[0]


@pytest.mark.parametrize("digits", [4, 8])
def test_a_spreadsheets_day_numbers_give_the_period_and_name_the_doubt(tmp_path, digits):
    days = np.round(45720 + np.arange(200) / 96, digits)
    log = read(tmp_path, days)
    assert (log.period, log.usable.all()) == (900, True)
    assert "day numbers" in log.warnings[0]
    for options, period in ({"period": 900}, 900), ({"period": 0.0104}, 0.0104):
        log = read(tmp_path, days, **options)
        assert (log.period, log.usable.all(), log.warnings) == (period, True, ())
    assert read(tmp_path, days, "time_days").period == 900


@pytest.mark.parametrize(
    ("step", "doubted"), [(0.01, False), (0.1, False), (0.25, True), (1, True)]
)
def test_seconds_since_boot_stay_seconds(tmp_path, step, doubted):
    log = read(tmp_path, 45720 + step * np.arange(50))
    assert (log.period, bool(log.warnings)) == (step, doubted)


@pytest.mark.parametrize("cell", ["soon", "March", "12", "", "2025-03-24 25:00", "9" * 30 + "-1-1"])
def test_a_cell_that_is_no_time_is_named(tmp_path, cell):
    times = quarters("%d.%m.%Y %H:%M", datetime(2025, 3, 24), 9)
    with pytest.raises(InputError, match=r"row 11, column 1 \(time\).*a time was expected"):
        read(tmp_path, [*times, cell])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("2025-03-30 01:30 GMT+0100", "2025-03-30 03:30 UTC+02:00"),
        ("01:30 GMT+0100", "03:30 UTC+02:00"),
        ("2025-03-30T01:30:00+01:00", "2025-03-30 03:30 UTC+2"),
        ("2025-03-09 1:30 AM GMT-5", "2025-03-09 3:30 AM (UTC−04:00)"),
        ("2025-01-01 12:00 UTC+5:30", "2025-01-01T07:30Z"),
        (
            "Sun Mar 30 2025 01:30:00 GMT+0100 (Central European Standard Time)",
            "Sun Mar 30 2025 03:30:00 GMT+0200 (Central European Summer Time)",
        ),
        ("2025-03-30 01:30 CET", "2025-03-30 03:30 CEST"),
        ("Sun Nov 2 01:30:00 EDT 2025", "Sun Nov 2 01:30:00 EST 2025"),
        ("2025-03-30 00:30 GMT", "2025-03-30 02:30 BST"),
        ("23:30 UTC-05:00", "00:30 UTC-05:00"),
    ],
)
def test_an_hour_is_an_hour_in_any_time_zone(before, after):
    seconds, doubt = read_dates([before, after])
    assert (seconds[1] - seconds[0], doubt) == (3600, "")


def test_unknown_zones_are_doubted_only_where_they_differ():
    assert not read_dates(["2025-04-06 01:30 ACDT", "2025-04-06 02:30 ACDT"])[1]
    assert "ACDT and ACST" in read_dates(["2025-04-06 02:30 ACDT", "2025-04-06 02:30 ACST"])[1]
