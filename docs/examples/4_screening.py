"""
Which of many series deserve a model?
=====================================

A long table, with a row for each series and month, and series of unequal lengths. It holds the
monthly growth of employment in US industries (Bureau of Labor Statistics) and the monthly returns
of five stocks, both as shipped with vega_datasets.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from vega_datasets import local_data

import foreca

jobs = local_data.us_employment().drop(columns="nonfarm_change").astype({"month": "datetime64[s]"})
jobs = jobs.melt("month", var_name="series", value_name="level")
stocks = local_data.stocks().set_axis(["series", "month", "level"], axis=1)
long = pd.concat([jobs, stocks], ignore_index=True)
long["growth"] = np.log(long["level"]).groupby(long["series"]).diff()

table = foreca.screen(long.dropna(), id="series", time="month", value="growth")
print(table)

# %%
# Forecastability is zero for white noise of any length, so the series can share one axis.

ranked = table.to_frame().iloc[::-1]
colors = np.where(ranked["p_value"] > 0.05, "0.7", np.where(ranked["trending"], "C1", "C0"))
figure, ax = plt.subplots(figsize=(8, 6), layout="constrained")
ax.barh(ranked.index, ranked["forecastability"], color=colors)
ax.set(xlabel="forecastability; grey is like noise, orange is close to a trend", ymargin=0.01)
plt.show()

# %%
# What to conclude
# ----------------
# Employment growth is persistent in most industries, and more so in the totals, where noise
# cancels. The orange ones owe much of their score to one long swing, the recession of 2008. The
# stocks are at the bottom: for those, the mean is as good a forecast as any. Of 27 series of noise,
# one or two would pass by chance, so do not make much of a p-value just under 0.05.
