import json
import os
import subprocess
from pathlib import Path

import loopwatch
import pandas as pd
import pytest


class Command:
    """The `loopwatch` command, in a folder, with none of the caller's settings."""

    def __init__(self, folder):
        self.folder = folder
        self.binary = Path(os.environ["LOOPWATCH_TEST_BINARY"]).resolve()
        self.environment = {
            name: value for name, value in os.environ.items() if not name.startswith("LOOPWATCH_")
        }

    def run(self, *words):
        words = [self.binary, *map(str, words)]
        return subprocess.run(
            words, cwd=self.folder, env=self.environment, capture_output=True, text=True
        )

    def records(self, *words):
        finished = self.run(*words)
        assert finished.returncode == 0, finished.stderr
        return [json.loads(line) for line in finished.stdout.splitlines()]

    def error(self, *words):
        finished = self.run(*words)
        assert finished.returncode != 0
        return finished.stderr.splitlines()[-1].removeprefix("error: ").removeprefix("--set: ")


@pytest.fixture
def command(tmp_path):
    return Command(tmp_path)


@pytest.fixture(scope="session")
def survey():
    """Some simulated objects, with the columns of a typical file."""
    table = pd.DataFrame(loopwatch.simulate(objects=5, nights=90, seed=1))
    table = table.rename(columns={"value": "mag", "error": "magerr"})
    return table[["object_id", "time", "band", "mag", "magerr", "ra", "dec"]]


@pytest.fixture(scope="session")
def survey_file(survey, tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.csv"
    survey.to_csv(path, index=False)
    return path


@pytest.fixture(scope="session")
def star(survey):
    """A pulsator's times, magnitudes, errors and bands."""
    rows = survey[survey.object_id == "pulsator-0001"]
    return [rows[title].to_numpy() for title in ("time", "mag", "magerr", "band")]
