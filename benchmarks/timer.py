"""Time statements with whichever foreca is imported. As a script, it takes them from a pipe."""

import pickle
import sys
import time
import warnings

import foreca

from .report import best_time


def seconds(statement: str, x: object) -> float:
    call = eval(f"lambda: {statement}", {"foreca": foreca, "x": x})
    time.sleep(0.1)  # BLAS threads spin for a while after the other process's call
    with warnings.catch_warnings(action="ignore"):
        return best_time(call, 0.25, 1)


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        print(seconds(*pickle.load(sys.stdin.buffer)), flush=True)
