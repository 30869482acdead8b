"""The numbers, the pictures and the errors are those of the command line, to the last bit."""

import os
from pathlib import Path

import loopwatch
import numpy as np
import pandas as pd
import pytest


def test_score(command, survey, survey_file, star):
    printed = command.records("score", survey_file, "--plot", "pictures")
    assert {record["status"] for record in printed} == {"periodic", "not_periodic"}
    assert loopwatch.score_all(survey_file) == printed
    assert loopwatch.score_all(survey, threads=1) == printed

    (expected,) = [record for record in printed if record["object_id"] == "pulsator-0001"]
    place = survey[survey.object_id == "pulsator-0001"].iloc[0][["ra", "dec"]]
    result = loopwatch.score(*star, unit="magnitude", object_id="pulsator-0001", **place)
    assert result == expected
    assert result._repr_svg_() == (command.folder / "pictures/pulsator-0001.svg").read_text()


@pytest.mark.filterwarnings("ignore:the windows left out")
def test_settings_reach_the_engine(command, survey, survey_file):
    flags = ["--set", "analysis.min_period_days=2", "--set", "window.max_observations=40"]
    results = loopwatch.score_all(survey, min_period_days=2, window={"max_observations": 40})
    assert results == command.records("score", survey_file, *flags)
    assert results != loopwatch.score_all(survey)


@pytest.mark.parametrize("emit", ["alerts", "all", "final"])
def test_replay(command, survey, survey_file, emit):
    printed = command.records("replay", survey_file, "--emit", emit)
    assert any(record["type"] == "alert" for record in printed)
    assert loopwatch.replay(survey_file, emit=emit) == printed
    assert loopwatch.replay(survey, emit=emit, order="given") == printed


def test_replay_with_an_archive_and_known_variables(command, survey, survey_file):
    archive = survey[survey.object_id == "pulsator-0001"]
    archive.to_csv(command.folder / "archive.csv", index=False)
    known = command.folder / "known, too.txt"
    known.write_text("binary-0004\n")
    printed = command.records("replay", survey_file, "--muted", "archive.csv", "--known", known)
    assert {alert["object_id"]: alert["known"] for alert in printed}.get("binary-0004")
    assert all(alert["object_id"] != "pulsator-0001" for alert in printed)
    assert loopwatch.replay(survey, muted=archive, known=known) == printed


def test_engine(command, survey, survey_file):
    engine, records = loopwatch.Engine(), []
    for name, time, band, value, error, ra, dec in survey.itertuples(index=False):
        score, alerts = engine.update(
            name, time, value, error, band, unit="magnitude", ra=ra, dec=dec
        )
        records += [score, *alerts]
    assert records == command.records("replay", survey_file, "--emit", "all")


def assert_read_as_decoded(command, path):
    table, printed = loopwatch.read(path), command.records("decode", path)
    assert len(table) == len(printed) > 0
    for row, record in zip(table.tolist(), printed, strict=True):
        cells = zip(table.dtype.names, row, strict=True)
        assert {title: cell for title, cell in cells if cell == cell} == {
            title: cell for title, cell in record.items() if cell is not None
        }
    return table


def test_read(command, survey_file):
    table = assert_read_as_decoded(command, survey_file)
    assert loopwatch.replay(table) == loopwatch.replay(survey_file)


@pytest.mark.skipif("LOOPWATCH_SURVEY_DATA" not in os.environ, reason="no LOOPWATCH_SURVEY_DATA")
@pytest.mark.filterwarnings("ignore:passed over")
def test_packets_of_the_survey_data(command):
    packets = Path(os.environ["LOOPWATCH_SURVEY_DATA"]) / "packets" / "ztf"
    table = assert_read_as_decoded(command, packets)
    assert loopwatch.score_all(table) == command.records("score", packets)
    assert loopwatch.replay(packets, emit="all") == command.records("replay", packets, "--emit=all")


def test_sse_and_diagram(command):
    time = np.delete(np.arange(120.0), [30, 31, 77])
    value = np.sin(time * 0.7) + np.random.default_rng(1).normal(0, 0.1, len(time))
    pd.DataFrame({"time": time, "value": value}).to_csv(command.folder / "a.csv", index=False)
    flags = ["--dimension=8", "--spacing=1", "--shuffles=19", "--embedding=vectors.csv"]
    (printed,) = command.records("sse", "a.csv", *flags)
    result = loopwatch.sse(time, value, dimension=8, spacing=1.0, shuffles=19)
    assert (result.score > 0.5, result.p_value) == (True, 0.05)
    assert "Persistence diagram" in result._repr_svg_()
    vectors = np.loadtxt(command.folder / "vectors.csv", delimiter=",")
    assert np.array_equal(result.embedding, vectors)

    (bars,) = command.records("diagram", "vectors.csv")
    for name, found in zip(
        ["h0", "h1"], loopwatch.diagram(np.asfortranarray(vectors)), strict=True
    ):
        assert np.where(np.isinf(found), None, found).tolist() == bars[name] == printed.pop(name)
        assert np.array_equal(found, result[name])
    assert printed.items() <= result.items()


@pytest.mark.parametrize(
    ("keywords", "flag"),
    [
        ({"min_period_days": -1}, "--set=analysis.min_period_days=-1"),
        ({"min_period": 1}, "--set=analysis.min_period=1"),
        ({"ground_based": "maybe"}, "--set=analysis.ground_based=maybe"),
        ({"window": {"max_bands": 0.5}}, "--set=window.max_bands=0.5"),
        ({"time_column": "when"}, "--time-column=when"),
    ],
)
def test_errors_of_settings(command, survey_file, keywords, flag):
    with pytest.raises(ValueError) as raised:
        loopwatch.replay(survey_file, **keywords)
    assert str(raised.value) == command.error("replay", survey_file, flag)


@pytest.mark.parametrize("content", [None, b"", b"a,b\nc,d\n", b"PAR1 and no more"])
def test_errors_of_files(command, content):
    path = command.folder / "bad.csv"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(ValueError) as raised:
        loopwatch.read(path)
    assert str(raised.value) == command.error("decode", path)
