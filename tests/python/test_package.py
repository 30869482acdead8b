"""The installed package: its wheel, its results, and how it shares the interpreter."""

import doctest
import importlib.metadata
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import loopwatch
import numpy as np
import pandas as pd
import pytest


def test_the_wheel_is_abi3_and_typed_and_has_no_kafka_or_openssl():
    folder = Path(loopwatch.__file__).parent
    assert Path(__file__).parents[2] / "python" not in folder.parents
    assert "Tag: cp311-abi3-" in importlib.metadata.distribution("loopwatch").read_text("WHEEL")
    assert loopwatch.__version__ == importlib.metadata.version("loopwatch")
    assert (folder / "py.typed").exists() and (folder / "_native.pyi").exists()
    library = Path(loopwatch._native.__file__).read_bytes()
    assert not any(name in library for name in [b"rd_kafka_", b"libssl", b"SSL_CTX_new"])


def test_the_examples_in_the_docstrings_are_true():
    for module in (loopwatch, loopwatch._engine):
        failed, attempted = doctest.testmod(module)
        assert (failed, attempted > 0) == (0, True)


def test_a_result_is_a_record_that_can_be_pickled_and_drawn(star, tmp_path):
    result = loopwatch.score(*star)
    assert result.phase_lattice.score == result["phase_lattice"]["score"]
    assert pd.DataFrame([result]).period_days[0] == result.period_days
    assert not hasattr(result, "colour")
    copy = pickle.loads(pickle.dumps(result))
    copy.save_plot(tmp_path / "star.svg")
    assert (copy, (tmp_path / "star.svg").read_text()) == (result, result.svg())
    with pytest.raises(ValueError, match="must end in .svg"):
        result.save_plot(tmp_path / "star.png")


def test_an_engine_ignores_repeats_mutes_and_forgets(star):
    engine = loopwatch.Engine()
    score, alerts = engine.update(7, *star)
    assert [alert.event for alert in alerts] == ["became_periodic"]
    assert engine.update("7", *star) == (score, [])
    assert engine.result(7) == score and "Folded curve" in engine.result(7).svg()
    score, alerts = engine.update("archived", *star, muted=True)
    assert (score.status, alerts) == ("periodic", [])
    assert engine.update("unseen", 1.0, np.nan) == (None, [])
    engine.forget(7)
    assert engine.object_ids() == ["archived"]
    with pytest.raises(KeyError):
        engine.result(7)


def test_threads_may_share_an_engine(star):
    engine = loopwatch.Engine()
    threads = [threading.Thread(target=engine.update, args=(name, *star)) for name in "abcd"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [engine.result(name).status for name in "abcd"] == ["periodic"] * 4


# The call is far too long to end by itself. Another thread speaks when it sees the main one inside
# the call, which it can do only if the GIL is released. Afterwards the work's threads must end.
INTERRUPTED = """
import linecache, os, sys, threading, time
import numpy as np, loopwatch

def announce():
    while True:
        frame = sys._current_frames()[threading.main_thread().ident]
        if "_native." in linecache.getline(frame.f_code.co_filename, frame.f_lineno):
            time.sleep(0.5)
            return print("working", flush=True)
        time.sleep(0.01)

def threads():
    return len(os.listdir("/proc/self/task")) if sys.platform == "linux" else 0

series = np.arange(60.0), np.sin(np.arange(60.0))
before = threads()
threading.Thread(target=announce).start()
try:
    {call}
except KeyboardInterrupt:
    while threads() > before:
        time.sleep(0.01)
    print(loopwatch.score(*series).observations)
"""


@pytest.mark.parametrize(
    "call",
    ["loopwatch.sse(*series, shuffles=2 * 10**9)", "loopwatch.replay([sys.argv[1]] * 10**5)"],
)
def test_the_gil_is_released_and_ctrl_c_stops_the_work(call, survey_file):
    words = [sys.executable, "-c", INTERRUPTED.format(call=call), survey_file]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            assert child.stdout.readline() == "working\n"
            child.send_signal(signal.SIGINT)
            assert (child.stdout.read(), child.wait()) == ("60\n", 0)
        finally:
            watchdog.cancel()
            child.kill()
