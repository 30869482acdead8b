"""What the command would write to its log."""

import inspect
import logging
import warnings


class LoopwatchWarning(UserWarning):
    """Some input was left out, or a result may not mean what it seems to."""


def report(is_warning: bool, text: str) -> None:
    """The extension module calls this for each line of its log."""
    if not is_warning:
        logging.getLogger("loopwatch").info("%s", text)
        return
    # The warning points at the first line outside this package.
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, LoopwatchWarning, stacklevel=level)
