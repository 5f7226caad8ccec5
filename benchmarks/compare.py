"""`make compare`: the peers on the small real sets, FastICA on every set, and ratios of our own."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import foreca
from tests.recipes.workloads import PAPER, WORKLOADS, workload

from . import ratios
from .report import duration, geometric_mean, print_table
from .tools import NOT_INSTALLED, TOOLS

R = "R ForeCA"


class Result(NamedTuple):
    seconds: float
    megabytes: float
    omega: np.ndarray


def cap_memory() -> None:
    """A peer that needs more than most of the machine fails by itself, rather than all with it."""
    import resource

    most = int(0.8 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    resource.setrlimit(resource.RLIMIT_AS, (most, most))


def run(tool: str, series: Path, n_comp: int, limit: float) -> Result | str:
    """The result, or why there is none."""
    scores, here = series.with_name("scores.csv"), Path(__file__).parent
    command = (
        ["Rscript", here / "r_foreca.R"]
        if tool == R
        else [sys.executable, "-m", "benchmarks.tools", tool]
    )
    if shutil.which(command[0]) is None:
        return "not installed"
    try:
        done = subprocess.run(
            [*command, series, str(n_comp), scores],
            cwd=here.parent,
            capture_output=True,
            text=True,
            timeout=limit,
            preexec_fn=cap_memory,
        )
    except subprocess.TimeoutExpired:
        return f"timed out at {limit:g} s"
    if done.returncode == NOT_INSTALLED:
        return "not installed"
    if done.returncode:
        errors = [line for line in done.stderr.splitlines() if "Error" in line]
        return f"failed: {errors[-1][:70] if errors else done.returncode}"
    seconds, megabytes = map(float, done.stdout.split()[-2:])
    return Result(
        seconds, megabytes, np.sort(foreca.omega(np.loadtxt(scores, delimiter=",")))[::-1]
    )


def side_by_side(names: list[str], limit: float, results: dict) -> Iterator[list[str]]:
    for name in names:
        series, n_comp = workload(name)
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(path := Path(folder, "series.csv"), series, delimiter=",")
            for tool in [*TOOLS, R]:
                result = run(tool, path, n_comp, limit)
                if isinstance(result, str):
                    yield [name, tool, result, "", "", "", ""]
                    continue
                results[name, tool] = result
                ratio = result.seconds / results[name, "foreca"].seconds
                yield [
                    *(
                        name,
                        tool,
                        duration(result.seconds),
                        f"{ratio:,.{1 if ratio < 100 else 0}f}",
                    ),
                    *(
                        f"{result.megabytes:,.0f}",
                        f"{result.omega[0]:.3f}",
                        f"{result.omega.mean():.3f}",
                    ),
                ]


def against_peers(results: dict) -> Iterator[list[str]]:
    for tool in (R, "pyforeca"):
        gains = [
            results[n, tool].seconds / results[n, "foreca"].seconds
            for n in PAPER
            if (n, tool) in results
        ]
        each = ", ".join(f"{gain:,.0f}" for gain in gains)
        found = f"{geometric_mean(gains):,.0f} ({each})" if gains else "no result"
        yield [f"speed-up over {tool}", found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--limit", type=float, default=200, help="seconds for each tool and workload"
    )
    parser.add_argument("--workloads", nargs="+", choices=list(WORKLOADS), default=list(WORKLOADS))
    args, names, results = parser.parse_args(), [], {}
    for name in args.workloads:
        try:
            workload(name)
            names.append(name)
        except FileNotFoundError:
            print(f"{name} is left out: its data are not in FORECA_TEST_DATA")
    print_table(
        ["workload", "tool", "time", "x foreca", "peak MB", "best Omega", "mean Omega"],
        side_by_side([name for name in names if name in PAPER], args.limit, results),
    )
    print_table(["measure", "found"], against_peers(results))
    ratios.main(names)


if __name__ == "__main__":
    main()
