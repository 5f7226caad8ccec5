"""
A mean-reverting portfolio
==========================

Each of my prices wanders like a random walk. Is there a portfolio of them that keeps returning to
its mean, and does it go on doing so after I have found it?

**The first data are simulated**: six years of six stocks, of which A is tied to 0.6 B + 0.4 C by a
spread with a half-life of about seven days. **The second are bundled**: four European stock indices
of 1991-1998 (Erste Bank AG). With your own data, you need a table with a column for each price.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller

import foreca

# %%
# Simulate the prices
# -------------------

rng = np.random.default_rng(0)
days = pd.bdate_range("2019-01-01", periods=1500)
returns = 0.008 * (rng.standard_normal((len(days), 1)) + rng.standard_normal((len(days), 6)))
walks = pd.DataFrame(returns.cumsum(axis=0), days, list("ABCDEF"))
true_spread = lfilter([0.005], [1, -0.9], rng.standard_normal(len(days)))
walks["A"] = 0.6 * walks["B"] + 0.4 * walks["C"] + true_spread
prices = 100 * np.exp(walks)

# %%
# Find the portfolio
# ------------------
# This is the one job for which ``analyze`` is the wrong start. It would take daily returns, in
# which a slow return to the mean hardly shows.
#
# Fit the logarithms of the prices themselves, and ask for every component. A random walk has nearly
# all its power at the lowest frequencies, so its Omega is high. The walks therefore come first,
# and the *last* component is what is left when they have cancelled. The printout's warning about
# random walks is expected here.
#
# If a price is missing on some days, carry the last one forward with ``prices.ffill()``. Imputation
# would ignore the price of the day before, and its errors would look like a quick return to the
# mean.

log_prices = np.log(prices)
n_train = 1000
fit = foreca.foreca(log_prices[:n_train], n_comp=6, spectrum_control="welch")
print(fit)

# %%
# A portfolio is one case in which the loadings are what you want: they are the amounts of money to
# hold in each stock. We scale them so that the largest is 1.

loadings = fit.loadings.iloc[:, -1]
weights = loadings / loadings[loadings.abs().idxmax()]
print(weights.round(2))

# %%
# Test it on later days
# ---------------------
# Even among unrelated walks, some portfolio seems to revert on the days from which it was chosen.
# Only later days can tell. On those the weights are fixed, so the usual test for a random walk,
# the augmented Dickey-Fuller test, is valid. We put the real indices through the same steps.

indices = np.log(foreca.datasets.load_eu_stock_markets(as_frame=True))
figure, axes = plt.subplots(2, figsize=(8, 5), layout="constrained")
tables = {"simulated stocks": log_prices, "European indices": indices}
for ax, (name, table) in zip(axes, tables.items(), strict=True):
    fit = foreca.foreca(table[:n_train], n_comp=table.shape[1], spectrum_control="welch")
    spread = fit.transform(table).iloc[:, -1]
    later = spread[n_train:]
    half_life = np.log(0.5) / np.log(later.autocorr())
    p_value = adfuller(later, result_object=True).pvalue
    print(f"{name}: half-life {half_life:.0f} days, p-value {p_value:.3f}")

    ax.plot(spread[:n_train], color="0.6", linewidth=0.8, label="fitted days")
    ax.plot(later, linewidth=0.8, label="later days")
    ax.axhline(0, color="black", linewidth=0.5)
    ax.set(title=name, ylabel="standard deviations")
axes[1].set_xlabel("trading day")
axes[1].legend()
plt.show()

# %%
# What to conclude
# ----------------
# Among the simulated stocks, the weights are close to the true 1, -0.6 and -0.4, and the spread
# keeps reverting on later days. Its mean has shifted a little, because the weights are not exact.
#
# Among the real indices, the spread looks just as good on the fitted days and then drifts away. The
# test cannot tell it from a random walk, so there is nothing to trade. Expect that outcome often.
#
# With several such relations, the quickest comes last, the next quickest before it, and so on. Test
# each in turn. A slow one needs many years of data.
