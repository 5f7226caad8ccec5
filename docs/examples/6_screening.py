"""
Which of many series deserve a model?
=====================================

A long table, with a row for each series and month, and series of unequal lengths. It holds
employment in US industries (Bureau of Labor Statistics) and the prices of five stocks, both as
shipped with vega_datasets. We rate their growth from month to month.
"""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.patches import Patch
from vega_datasets import local_data

import foreca

jobs = local_data.us_employment().drop(columns="nonfarm_change").astype({"month": "datetime64[s]"})
jobs = jobs.melt("month", var_name="series", value_name="level")
stocks = local_data.stocks().set_axis(["series", "month", "level"], axis=1)
long = pd.concat([jobs, stocks], ignore_index=True)

table = foreca.screen(long, id="series", time="month", value="level", prepare="logdiff")
print(table)

# %%
# Forecastability is zero for white noise of any length, so the series can share one axis.

ranked = table.to_frame().iloc[::-1]
colors = {"trend": "C1", "cycle": "C2", "persistent": "C0", "noise": "0.7"}
figure, ax = plt.subplots(figsize=(8, 6), layout="constrained")
ax.barh(ranked.index, ranked["forecastability"], color=ranked["kind"].map(colors))
ax.legend([Patch(color=color) for color in colors.values()], colors, title="kind")
ax.set(xlabel="forecastability", ymargin=0.01)
plt.show()

# %%
# What to conclude
# ----------------
# Employment growth is persistent in most industries, and more so in the totals, where noise
# cancels. The orange ones owe much of their score to one long swing, the recession of 2008. The
# stocks are at the bottom: for those, the mean is as good a forecast as any. Of 27 series of noise,
# one or two would pass by chance, so do not make much of a p-value just under 0.05.
