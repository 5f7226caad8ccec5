"""
A plant's oscillation, from the shell
=====================================

Something in a process plant swings. What is its period, which tags have it, and is it gone after
the repair? This job needs no Python: each ``shell(...)`` below is a line to type into a terminal.

**The data are simulated**: two exports from a historian, each with a day of readings at one a
minute. A sticking valve swings every 24 minutes, and the tags downstream follow it with a delay.
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

# %%
# Simulate the exports
# --------------------

rng = np.random.default_rng(0)
folder = Path(tempfile.mkdtemp())
TAGS = pd.DataFrame(
    {
        "FC101.OP": (45, 2.0, 0),
        "FC101.PV": (120, 1.4, 2),
        "LC102.PV": (60, 0.9, 5),
        "TI103": (180, 0.5, 8),
        "PI104": (12, 0, 0),
        "TI105": (75, 0, 0),
    },
    index=["mean", "amplitude", "delay"],
)


def write_export(name, day, is_sticking):
    times = pd.date_range(day, periods=1440, freq="min", name="Timestamp")
    minutes = np.arange(len(times))[:, None]
    mean, amplitude, delay = TAGS.to_numpy()
    swing = is_sticking * amplitude * np.sin(2 * np.pi * (minutes - delay) / 24)
    disturbances = lfilter([0.5], [1, -0.8], rng.standard_normal(swing.shape), axis=0)
    readings = pd.DataFrame(mean + swing + disturbances, times, TAGS.columns)
    readings.to_csv(folder / name, float_format="%.3f")


def shell(line):
    """Run a line of the shell in the folder of the exports, and show what it prints."""
    command = [sys.executable, "-m", *shlex.split(line)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    print(done.stderr + done.stdout)


write_export("before.csv", "2025-03-03", is_sticking=True)
write_export("after.csv", "2025-03-10", is_sticking=False)
print(*(folder / "before.csv").read_text().splitlines()[:3], sep="\n")

# %%
# Find the oscillation
# --------------------
# The command finds the column of times by itself. It also writes a page to send on, and saves the
# fit for later.

shell("foreca analyze before.csv --report plant.html --save plant.foreca")

# %%
# ``foreca cycles`` says more about each cycle, such as which tags lead and which follow.

shell("foreca cycles before.csv")

# %%
# Take it out of the readings
# ---------------------------
# The answer said that the cycle is in ForeC1 and ForeC2. Removing both takes it out. It also
# takes out whatever else those two components hold, so the result is a little too calm.

shell("foreca apply plant.foreca before.csv --remove 1,2 --output calm.csv")

before = pd.read_csv(folder / "before.csv", index_col=0, parse_dates=True)
calm = pd.read_csv(folder / "calm.csv", index_col=0, parse_dates=True)
valve = pd.DataFrame({"as measured": before["FC101.OP"], "without the cycle": calm["FC101.OP"]})
plt.figure(figsize=(8, 3), layout="constrained")
valve[:240].plot(ax=plt.gca(), ylabel="FC101.OP", color=["0.6", "C0"])
plt.show()

# %%
# Check the repair
# ----------------
# A week later, the saved fit measures the same components in the new export.

shell("foreca apply plant.foreca after.csv")

# %%
# The first two have shrunk, and the others have not. They cannot shrink to zero, since they also
# hold ordinary disturbances. So we ask directly whether a cycle is left.

shell("foreca cycles after.csv")

# %%
# What to conclude
# ----------------
# The plant swung every 24 minutes, and no longer does. The valve's output, FC101.OP, had the
# largest share of the swing and led the other tags, which makes it the first suspect. That is a
# hint and no proof, since a lag of most of a period looks the same as a small lead.
#
# "Every combination is forecastable" is usual in a plant, where every reading changes slowly. The
# line about cycles is the one that matters. If your export has a title, units or words such as
# ``Bad`` among the numbers, see :doc:`/cli`.
#
# Two things often differ in a real plant. A swing that is not a sine has harmonics, which lie in
# further components. Run ``foreca cycles`` on the output to see what is left, and remove the
# components with those periods too. And a totaliser, which only rises, disturbs every component on
# later days. Leave it out of the fit with ``--exclude``.
