import io
import re
import sys
import threading

import pytest

from foreca._cli import main, terminal
from foreca._messages import tracked


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.was_written = threading.Event()

    def isatty(self):
        return True

    def flush(self):
        self.was_written.set()


def test_slow_work_tells_its_stage_and_then_wipes_the_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(terminal, "_QUIET", 0.01)
    with terminal.signs_of_life():
        for step in tracked(range(5), 5, "ForeC1", show=False):
            while step == 3 and "3/5" not in screen.getvalue():
                assert screen.was_written.wait(30)
                screen.was_written.clear()
    *_, last, wiped, rest = screen.getvalue().split("\r")
    assert re.search(r"\rforeca: ForeC1 3/5, \d+ s", screen.getvalue())
    assert (wiped, rest) == (" " * len(last), "")


@pytest.mark.parametrize(
    ("stream", "quiet", "is_shown"),
    [(Terminal, 0, True), (io.StringIO, 0, False), (Terminal, 600, False)],
)
def test_only_a_terminal_sees_progress_and_only_of_slow_work(monkeypatch, stream, quiet, is_shown):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setattr(terminal, "_QUIET", quiet)
    assert main(["--components", "auto"]) == 0
    assert ("\rforeca: " in screen.getvalue()) == is_shown
