"""Every usual container of the same observations gives the same result."""

import astropy.units as u
import loopwatch
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from astropy.utils.masked import Masked


def assert_close(result, expected):
    """For inputs whose conversion rounds the times."""
    assert (result.status, result.observations) == ("periodic", expected.observations)
    assert result.time == pytest.approx(expected.time, abs=1e-8)
    assert result.period_days == pytest.approx(expected.period_days, rel=1e-5)
    assert result.amplitude == pytest.approx(expected.amplitude, rel=1e-2)
    assert result.period_error_days == pytest.approx(expected.period_error_days, rel=0.05)


@pytest.mark.parametrize(
    "container",
    [list, tuple, pd.Series, pl.Series, pa.array, MaskedColumn, lambda a: np.repeat(a, 2)[::2]],
)
def test_arrays(star, container):
    arrays = [container(np.array(array.tolist())) for array in star]
    assert loopwatch.score(*arrays) == loopwatch.score(*star)


def test_arrays_as_fits_stores_them(star):
    time, value, error, band = star
    assert loopwatch.score(
        time.astype(">f8"), value.astype(">f8"), error, band.astype("S")
    ) == loopwatch.score(*star)


@pytest.mark.parametrize(
    "masked",
    [
        np.ma.array,
        MaskedColumn,
        Masked,
        pa.array,
        lambda values, mask: Masked(values * u.one, mask),
        lambda values, mask: np.where(mask, np.nan, values),
        lambda values, mask: np.where(mask, None, values).tolist(),
        lambda values, mask: pd.Series(values, dtype="Float64").mask(mask),
        lambda values, mask: pl.Series(np.where(mask, None, values).tolist()),
    ],
)
def test_masked_rows_are_left_out(star, masked):
    time, value, error, band = star
    mask = np.arange(len(time)) % 7 == 3
    result = loopwatch.score(time, masked(np.where(mask, 3.0, value), mask=mask), error, band)
    assert result == loopwatch.score(*(array[~mask] for array in star))


@pytest.mark.parametrize(
    "convert",
    [
        lambda time: time,
        lambda time: time.tai,
        lambda time: time.jd,
        lambda time: time.jd * u.day,
        lambda time: time.isot,
        lambda time: time.datetime64,
        lambda time: list(time),
        lambda time: (time.mjd * u.day).to(u.hour),
        lambda time: time - Time(0, format="mjd", scale="tai") - 37 * u.s,
        lambda time: pd.to_datetime(time.datetime64, utc=True).tz_convert("Etc/GMT+4"),
    ],
)
def test_times(star, convert):
    result = loopwatch.score(convert(Time(star[0], format="mjd")), *star[1:])
    assert_close(result, loopwatch.score(*star))


def test_barycentric_times_are_not_corrected_twice(star):
    time, value, *_ = star
    place, bjd = {"ra": 200.0, "dec": -8.0}, Time(time, format="mjd", scale="tdb")
    expected = loopwatch.score(time, value, time_frame="corrected", **place)
    assert expected != loopwatch.score(time, value, **place)
    assert loopwatch.score(bjd, value, **place) == expected
    assert loopwatch.score({"time": bjd, "value": value, **place}) == expected
    assert (
        loopwatch.score({"time": time, "value": value, **place}, time_frame="corrected") == expected
    )


def test_a_masked_time_is_left_out(star):
    time = Time(star[0], format="mjd")
    time[0] = np.ma.masked
    assert loopwatch.score(time, *star[1:]).observations == len(time) - 1


def test_quantities(star):
    time, value, error, band = star
    expected = loopwatch.score(*star, unit="magnitude", min_period_days=0.25)
    for magnitudes in (value * u.mag, value * u.ABmag):
        result = loopwatch.score(time, magnitudes, error * u.mag, band, min_period_days=6 * u.h)
        assert result == expected
    expected = loopwatch.score(*star, unit="magnitude")
    assert_close(loopwatch.score(time, value * u.mag, 1e3 * error * u.mmag, band), expected)
    assert_close(loopwatch.score(time, value * u.Jy, 1e3 * error * u.mJy, band), expected)


@pytest.mark.parametrize(
    "convert",
    [
        Table.from_pandas,
        pl.from_pandas,
        pa.Table.from_pandas,
        pa.RecordBatch.from_pandas,
        lambda frame: pl.from_pandas(frame).lazy(),
        lambda frame: frame.set_index(["object_id", "time"]),
        lambda frame: frame.astype({"band": "category"}),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.assign(cutout=[[1, 2]] * len(frame)),
        lambda frame: frame.to_records(index=False),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_dict("records"),
    ],
)
def test_tables(survey, convert):
    assert loopwatch.replay(convert(survey)) == loopwatch.replay(survey) != []


def test_tables_with_typed_columns(star):
    time, value, error, band = star
    expected = loopwatch.score(*star, unit="magnitude")
    columns = {"value": value * u.mag, "error": 1e3 * error * u.mmag, "band": band}
    moments = Time(time, format="mjd")
    for table in [
        TimeSeries(time=moments, data=columns),
        QTable({"exptime": np.full(len(time), 30) * u.s, "btjd": moments, **columns}),
        Table({"time": (time * u.day).to(u.min), **columns}),
        pd.DataFrame({"mag": value, "magerr": error, "band": band}, index=moments.datetime64),
    ]:
        assert_close(loopwatch.score(table), expected)

    place = SkyCoord([1.5] * len(time) * u.hourangle, [-20] * len(time) * u.deg)
    alert = loopwatch.replay(QTable({"time": moments, "place": place, **columns}))[0]
    assert (alert.ra, alert.dec) == pytest.approx((22.5, -20))


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas, pa.Table.from_pandas])
def test_long_integer_ids_stay_exact(convert):
    ids = pd.array([2**60 + 1, 2**60 + 2, None], dtype="Int64")
    frame = pd.DataFrame({"diaObjectId": ids, "time": [1.0, 2.0, 3.0], "value": [1.0, 2.0, None]})
    assert loopwatch.read(convert(frame))["object_id"].tolist() == [str(id) for id in ids[:2]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: loopwatch.score([1, 2, 3], [1, 2]), "time has 3 items, but value has 2"),
        (lambda: loopwatch.score([1, 2, 3], [1]), "time has 3 items, but value has 1"),
        (lambda: loopwatch.score([1, 2, 3], [1, 2, 3], [1, 2]), "but error has 2"),
        (lambda: loopwatch.score([], []), "no observations"),
        (lambda: loopwatch.score([1, 2], [np.nan, np.inf]), "no observations"),
        (lambda: loopwatch.score([1, 2], [1, "bright"]), 'index 1: "bright" in "value" is not a'),
        (lambda: loopwatch.score(np.ones((3, 2)), [1, 2, 3]), "time must be one-dimensional"),
        (lambda: loopwatch.score([1, 2] * u.m, [1, 2]), "time is in the wrong unit"),
        (lambda: loopwatch.score([1, 2], [1, 2] * u.mag, 1 * u.Jy), "error is in the wrong unit"),
        (lambda: loopwatch.score([1], [1], unit="mag"), "unit must be one of"),
        (lambda: loopwatch.score([1], [1], time_frame="utc"), "time_frame must be one of"),
        (lambda: loopwatch.score(loopwatch.simulate(2)), "holds 2 objects: use score_all"),
        (lambda: loopwatch.replay({"when": [1], "value": [1]}), "usual name for the time"),
        (lambda: loopwatch.replay({"t": [1], "y": [1]}, emit="some"), "emit: unknown variant"),
        (lambda: loopwatch.replay({"t": [1], "y": [1]}, threads=0), "threads must be from 1"),
        (lambda: loopwatch.Engine().update("", 1, 1), "object_id must be neither empty"),
        (lambda: loopwatch.sse([1, 2], [1, 2], spacing=-1), "spacing must be"),
        (lambda: loopwatch.sse([1, 2], [1, 2], dimension=-1), "dimension must be"),
        (lambda: loopwatch.diagram([1, 2]), "a row for each point"),
        (lambda: loopwatch.diagram([[1, 2], [3, np.nan]]), "index 1"),
    ],
)
def test_bad_input_is_told_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_what_is_left_out_is_a_warning_at_the_callers_line(tmp_path, star):
    (tmp_path / "a.csv").write_text("time,mag\n1,15\n2,oops\n3,16\n")
    with pytest.warns(loopwatch.LoopwatchWarning, match="line 3") as caught:
        assert len(loopwatch.read(tmp_path / "a.csv")) == 2
    assert caught[0].filename == __file__
    with pytest.warns(loopwatch.LoopwatchWarning, match="window.max_observations"):
        loopwatch.Engine(window={"max_observations": 5}).update("star", *star)
