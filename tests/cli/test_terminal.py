import io
import sys

import pytest

from foreca._cli import command, main
from foreca._report.progress import show_slow_progress, track_progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_slow_work_tells_its_stage_and_then_wipes_the_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with show_slow_progress(0):
        assert list(track_progress(range(5), 5, "ForeC1", show=False)) == list(range(5))
    _, first, *_, wiped, rest = screen.getvalue().split("\r")
    assert first.startswith("foreca: ForeC1")
    assert "0/5" in first
    assert (wiped, rest) == (" " * len(first), "")


@pytest.mark.parametrize(
    ("stream", "quiet", "is_shown"),
    [(Terminal, 0, True), (io.StringIO, 0, False), (Terminal, 600, False)],
)
def test_only_a_terminal_sees_progress_and_only_of_slow_work(monkeypatch, stream, quiet, is_shown):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setattr(command, "PROGRESS_DELAY", quiet)
    assert main(["--components", "auto"]) == 0
    assert ("\rforeca: " in screen.getvalue()) == is_shown
