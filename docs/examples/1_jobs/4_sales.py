"""
A long table of sales
=====================

Which products deserve a forecasting model, and what will they sell in the next four weeks?

**The data are simulated**: two years of a shop's sales, with one row for each product and day on
which it sold. Twelve staples follow the week and a slow swing in the number of customers. Others
sell at random or rarely, one was launched late, and one was dropped. With your own data, skip the
first step and read your table with pandas or polars.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import foreca

# %%
# Simulate the table
# ------------------

rng = np.random.default_rng(0)
days = pd.date_range("2023-01-02", periods=728, name="day")
weekday = np.array([0.8, 0.8, 0.9, 1.0, 1.3, 1.6, 0.6])[days.day_of_week]
customers = np.exp(lfilter([0.04], [1, -0.95], rng.standard_normal(len(days))))

rates = pd.DataFrame(index=days)
for number in range(1, 13):
    rates[f"staple {number}"] = rng.uniform(8, 40) * weekday * customers
rates["batteries"] = 12
rates["light bulbs"] = 6
rates["fuses"] = 0.2
rates["oat milk"] = 20 * weekday * (days >= "2024-06")
rates["DVDs"] = 5 * (days < "2024-03")

units = pd.DataFrame(rng.poisson(rates), days, rates.columns)
sales = units.melt(var_name="product", value_name="units", ignore_index=False).reset_index()
sales = sales[sales["units"] > 0].sort_values("day", kind="stable")
print(sales.head(3))

# %%
# Sort the products
# -----------------
# A ``TimeSeries`` says what the columns mean. ``absent="zero"`` says that a day without a row had
# no sales, which is different from a day whose sales are unknown. If you have the lines of orders,
# round their times to days with ``.dt.floor("D")``, and add ``aggregate="sum"``.
#
# ``screen`` then rates each product on its own.

data = foreca.TimeSeries(sales, time="day", id="product", value="units", absent="zero")
ranking = foreca.screen(data).to_frame()
print(ranking[["kind", "forecastability", "period", "relative_error"]].round(2))

# %%
# Analyse the regular ones together
# ---------------------------------
# A launch or a withdrawal is a step, which would pass for a forecastable drift. So we go on with
# the products that sell throughout. If fewer than two are left, as with spare parts, there is
# nothing to combine, and the kinds above are your answer.

regular = ranking.index[~ranking["kind"].isin(["new", "ended", "intermittent"])]
result = foreca.analyze(data.to_frame()[regular])
print(result)

# %%
# Forecast them
# -------------
# The forecast finds the seasons from the dates. ``to_frame`` gives a long table again.

ahead = result.fit.forecast(28, level=80)
print(ahead.to_frame().head(3))
figure = ahead.plot()

# %%
# What to conclude
# ----------------
# The staples have a cycle of seven days, and deserve a seasonal model. For batteries and light
# bulbs nothing beats the mean, and their forecasts are flat. Fuses, oat milk and DVDs each need
# another treatment, which :doc:`/screening` describes.
#
# One component carries all that the staples have in common. It is forecast far better than any
# single product, since the noise of the counts cancels in it.
