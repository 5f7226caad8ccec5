"""
How good are the forecasts?
===========================

Four years of Seattle's daily weather (NOAA, as shipped with vega_datasets). We fit on the first
three, forecast ten days ahead, and then replay the fourth year to see how such forecasts fare.
"""

import matplotlib.pyplot as plt
import numpy as np
from vega_datasets import local_data

import foreca

weather = local_data.seattle_weather().set_index("date").drop(columns="weather")
fit = foreca.foreca(weather[:"2014"], n_comp=2, spectrum_control="welch")
figure = fit.forecast(10, level=0.9).plot()

# %%
# ``history`` goes on from later rows with the same components, so a backtest needs no new search.

errors, covered = {"ForeCA": [], "as today": [], "the mean": []}, []
for today in range(len(weather[:"2014"]), len(weather) - 10, 3):
    past, future = weather[:today], weather[today : today + 10].to_numpy()
    ahead = fit.forecast(10, history=past)
    for name, guess in zip(errors, (ahead.mean, past[-1:], past.mean()), strict=True):
        errors[name].append(future - guess.to_numpy())
    covered.append((ahead.lower.to_numpy() <= future) & (future <= ahead.upper.to_numpy()))
print(f"The 90% intervals held {np.mean(covered):.0%} of the values.")

figure, axes = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")
for name, error in errors.items():
    for ax, typical in zip(axes, np.sqrt(np.mean(np.square(error), axis=0)).T, strict=True):
        ax.plot(range(1, 11), typical, label=name)
for ax, series in zip(axes, weather, strict=True):
    ax.set(title=series, xlabel="days ahead", ylim=(0, None))
axes[0].set_ylabel("root mean squared error")
axes[0].legend()
plt.show()

# %%
# What to conclude
# ----------------
# For the temperatures the forecast is far better than the mean, and beats "as today" too. For rain
# and wind it is hardly better than the mean. The intervals hold about what they promise. Always
# compare a forecast with rivals as simple as these.
