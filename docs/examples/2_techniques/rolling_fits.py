"""
Does a component last, and how sure is it?
==========================================

Six monthly US indicators of 1985-2016 (Federal Reserve Bank of New York, as shipped with
statsmodels' tests). We fit their growth rates over the last fifteen years, once every quarter.
"""

from importlib.resources import files

import pandas as pd

import foreca

FOLDER = files("statsmodels") / "tsa/statespace/tests/results/frbny_nowcast/Nowcasting/data/US"
NAMES = {"PAYEMS": "jobs", "UNRATE": "unemployment", "INDPRO": "industry", "CPIAUCSL": "prices"}
NAMES |= {"HOUST": "new houses", "DSPIC96": "income"}
table = pd.read_csv(
    FOLDER / "2016-06-29.csv", index_col=0, parse_dates=True, date_format="%m/%d/%y"
)
panel = table[list(NAMES)].rename(columns=NAMES).dropna()

run = foreca.rolling(panel, 2, window=180, step=3, prepare="logdiff")
print(run)
figure = run.plot()

# %%
# ``bootstrap`` refits resamples of all the rows, and gives each correlation a standard error.

errors = foreca.bootstrap(panel, 2, prepare="logdiff")
print(errors)
figure = errors.plot()

# %%
# A third question is whether noise could have given as high an Omega.

print(foreca.significance(panel, prepare="logdiff", spectrum_control="welch"))

# %%
# What to conclude
# ----------------
# ForeC1 is the growth of jobs, in every window and nearly every resample. Its Omega rises once the
# recession of 2008 is in the window. ForeC2 is more than noise, but it is no single thing: it keeps
# changing, and its errors are wide. Do not tell a story about it.
