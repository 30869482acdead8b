"""Finds newly periodic objects in light curves, with the engine of the `loopwatch` command.

>>> import loopwatch
>>> table = loopwatch.simulate()
>>> result = loopwatch.score(table[table["object_id"] == "pulsator-0001"])
>>> result.status
'periodic'
>>> alerts = loopwatch.replay(table)
>>> alerts[0].event
'became_periodic'

Bad input raises `ValueError`, with the message that the command would print. Every function
releases the GIL while it works.
"""

from ._engine import Engine
from ._light_curves import read, replay, score, score_all, simulate
from ._log import LoopwatchWarning
from ._method import diagram, sse
from ._native import VERSION as __version__
from ._records import Record, Result, SseResult

__all__ = [
    "Engine",
    "LoopwatchWarning",
    "Record",
    "Result",
    "SseResult",
    "__version__",
    "diagram",
    "read",
    "replay",
    "score",
    "score_all",
    "simulate",
    "sse",
]
