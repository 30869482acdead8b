"""Runs the examples of a Markdown page, and fills in what they print.

A `console` block holds commands after `$ `, each followed by its output on a terminal. The output
of a `python` block goes into the next block, if that is a `text` block. A `json` block after
`<!-- example: NAME -->` holds the record of that name.
"""

import contextlib
import io
import json
import os
import pty
import re
import select
import signal
import subprocess
import tty

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXAMPLE = re.compile(r"(<!-- example: (\w+) -->\n```json\n).*?(^```$)", re.MULTILINE | re.DOTALL)
TIMEOUT_SECONDS = 600


class Terminal:
    """One shell, whose variables and background jobs last from command to command."""

    def __init__(self, folder, environment):
        self.screen, theirs = pty.openpty()
        tty.setraw(theirs)
        self.log = folder / "terminal.log"
        with self.log.open("w") as log:
            self.shell = subprocess.Popen(
                ["bash", "-o", "pipefail"],
                cwd=folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=theirs,
                stderr=log,
                text=True,
                start_new_session=True,
            )
        os.close(theirs)

    def run(self, command):
        print(f'{command}\necho "<status $?>"', file=self.shell.stdin, flush=True)
        shown = b""
        while not (end := re.search(rb"<status (\d+)>\n$", shown)):
            assert select.select([self.screen], [], [], TIMEOUT_SECONDS)[0], command
            shown += os.read(self.screen, 1 << 16)
        assert end[1] == b"0", f"{command}\n{self.log.read_text()}"
        return shown[: end.start()].decode()

    def close(self):
        os.killpg(self.shell.pid, signal.SIGKILL)
        self.shell.communicate()
        os.close(self.screen)


def run_page(text, run_command):
    """The page with new output, and the output of each command and Python block, by its text."""
    outputs, namespace, printed = {}, {}, []

    def fill(block):
        language, body = block.groups()
        if language == "console":
            commands = [line[2:] for line in body.splitlines() if line.startswith("$ ")]
            outputs.update({command: run_command(command) for command in commands})
            body = "".join(f"$ {command}\n{outputs[command]}" for command in commands)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(body, namespace)
            outputs[body] = stream.getvalue()
            printed[:] = [outputs[body]]
            return block[0]
        elif language == "text" and printed:
            body = printed[0]
        printed.clear()
        return f"```{language}\n{body}```"

    return BLOCK.sub(fill, text), outputs


def fill_examples(text, records):
    return EXAMPLE.sub(lambda found: found[1] + wrapped(records[found[2]]) + found[3], text)


def examples_in(text):
    found = EXAMPLE.finditer(text)
    return {each[2]: json.loads(each[0][len(each[1]) : -3]) for each in found}


def wrapped(record, width=98):
    """JSON with as many fields on each line as fit."""
    lines = [""]
    for name, value in record.items():
        field = f' "{name}": {json.dumps(value)},'
        if lines[-1] and len(lines[-1] + field) > width:
            lines.append("")
        lines[-1] += field
    return "{" + "\n".join(lines)[1:-1] + "}\n"
