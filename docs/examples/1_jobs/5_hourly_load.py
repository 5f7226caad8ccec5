"""
Hourly load
===========

What will the load of each zone be over the next two days, and how far can I trust that forecast?

**The data are simulated**: twenty weeks of hourly load in six zones. Each has its own daily
profile and lower weekends, and all feel the same weather. The clocks change once, and one meter
fails for half a day. With your own data, skip the first step. You need a table with a column for
each zone and the times as its index, best with their time zone.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca

# %%
# Simulate the load
# -----------------

rng = np.random.default_rng(0)
hours = pd.date_range("2025-01-06", periods=20 * 168, freq="h", tz="Europe/Berlin")
clock = hours.hour.to_numpy()
is_weekend = hours.day_of_week >= 5
weather = lfilter([0.012], [1, -0.98], rng.standard_normal(len(hours)))

load = pd.DataFrame(index=hours)
for zone in ["north", "east", "south", "west", "city", "coast"]:
    working_day = np.exp(-(((clock - rng.uniform(11, 14)) / 4.5) ** 2))
    evening = np.exp(-(((clock - 19) / 2) ** 2))
    profile = 1 + np.where(is_weekend, 0.15, 0.45) * working_day + rng.uniform(0.1, 0.3) * evening
    own_noise = lfilter([0.02], [1, -0.6], rng.standard_normal(len(hours)))
    load[zone] = rng.uniform(300, 900) * (profile + rng.uniform(0.5, 1.5) * weather + own_noise)
load.loc["2025-02-11 06:00":"2025-02-11 17:00", "west"] = np.nan

# %%
# Analyse it
# ----------
# We keep the last four weeks back, to test the forecasts on them.

n_train = 16 * 168
result = foreca.analyze(load[:n_train])
print(result)

# %%
# Forecast two days
# -----------------
# The seasons of a day and a week come from the dates, and follow the local clock.

ahead = result.fit.forecast(48, level=90)
print(ahead.seasons)
figure = ahead.plot()

# %%
# Test the forecasts
# ------------------
# ``history`` continues from later rows with the same components, so no new fit is needed. We
# forecast from each midnight of the four weeks, and compare with the same hours a week before.

errors = {"ForeCA": [], "a week before": []}
is_covered = []
for now in range(n_train, len(load) - 47, 24):
    ahead = result.fit.forecast(48, history=load[:now], level=90)
    actual = load[now : now + 48].to_numpy()
    errors["ForeCA"].append(actual - ahead.mean.to_numpy())
    errors["a week before"].append(actual - load[now - 168 : now - 120].to_numpy())
    is_covered.append((ahead.lower.to_numpy() <= actual) & (actual <= ahead.upper.to_numpy()))
print(f"The 90% intervals held {np.mean(is_covered):.0%} of the values.")

figure, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
for label, error in errors.items():
    ax.plot(np.arange(1, 49), np.abs(error).mean(axis=(0, 2)), label=label)
ax.set(xlabel="hours ahead", ylabel="mean absolute error, in MW", ylim=(0, None))
ax.legend()
plt.show()

# %%
# What to conclude
# ----------------
# For the first day the forecast is clearly better than last week's load, because it knows today's
# weather. By the end of the second day that knowledge has faded, and the two are alike. The
# intervals held a little less than they promised, which is why one should run such a test.
#
# The cycles of 28 and 12.9 hours are a sixth and a thirteenth of a week. They come from the
# difference between weekdays and weekends, and are no causes of their own. Holidays are not
# foreseen; :doc:`/forecasts` lists the limits.
