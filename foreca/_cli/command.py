"""`main`: run the command, and turn its warnings and errors into lines on stderr."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence

from .._arguments import check_count
from .._forecast.request import MAX_STEPS
from .._report.diagnostics import flag_for
from .._report.progress import PROGRESS_DELAY, show_slow_progress
from .arguments import list_given_flags, parse_arguments
from .terminal import say, word_for_command

_FAILED = 1  # the exit statuses
_INTERRUPTED = 130

_OUTPUT_FLAGS = ("scores", "amplitudes", "plot", "report", "save", "output")
_FIT_ONLY_FLAGS = (
    "components", "spectrum", "nperseg", "fs", "band", "rank", "series_weights", "holdout",
    "forecast", "bootstrap", "save", "levels",
)  # fmt: skip


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or with the process's own. Returns the exit status."""
    args = parse_arguments(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)

            def get_notes() -> list[str]:
                given_flags = list_given_flags(args)
                notes = (word_for_command(warning.message, given_flags) for warning in caught)
                return list(dict.fromkeys(notes))

            with show_slow_progress(PROGRESS_DELAY):
                printout = _run(args, get_notes)
        for note in get_notes():
            say("note", note)
        print(printout, flush=True)
    except KeyboardInterrupt:
        say("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would fail again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except OSError as error:
        say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return _FAILED
    except Exception as error:
        say("error", word_for_command(error, list_given_flags(args)) or type(error).__name__)
        return _FAILED
    return 0


def _run(args: Namespace, get_notes: Callable[[], list[str]]) -> str:
    """Do the work and write the files. Returns what is to be printed."""
    # These need pandas. Here, --help works without it, and its absence is an ordinary error.
    from .analyze import run_analyze
    from .apply import run_apply
    from .cycles import run_cycles
    from .fit import run_fit
    from .screen import run_screen

    if args.command is None:
        _check_flags(args)
    if getattr(args, "forecast", None) is not None:
        check_count(args.forecast, "--forecast", 1, MAX_STEPS)
    _check_paths(args)
    if args.command == "analyze":
        return run_analyze(args, get_notes)
    if args.command == "apply":
        return run_apply(args)
    if args.transform is None:
        args.transform = "logdiff" if args.file is None else "none"  # the example is of prices
    if args.command == "cycles":
        return run_cycles(args, get_notes)
    if args.screen:
        return run_screen(args, get_notes)
    return run_fit(args, get_notes)


def _check_flags(args: Namespace) -> None:
    """Refuse flags that do not go together, before any file is read."""
    for name in _FIT_ONLY_FLAGS:
        if args.screen and getattr(args, name):
            raise ValueError(f"{flag_for(name)} is an option of a fit, not of --screen")


def _check_paths(args: Namespace) -> None:
    """Refuse outputs that would replace the input or each other, or that have a wrong suffix."""
    outputs = {f"--{name}": getattr(args, name) for name in _OUTPUT_FLAGS if name in args}
    paths = {name.upper(): getattr(args, name) for name in ("model", "file") if name in args}
    paths |= outputs
    resolved = [path.resolve() for path in paths.values() if path is not None]
    if len(set(resolved)) < len(resolved):
        *others, last = paths
        raise ValueError(f"{', '.join(others)} and {last} must be different files")

    for flag in ("--scores", "--amplitudes", "--output"):
        path = outputs.get(flag)
        if path and path.suffix.lower() in (".xlsx", ".xls", ".npy"):
            raise ValueError(f"{flag} writes CSV: give it a name that ends in .csv")
