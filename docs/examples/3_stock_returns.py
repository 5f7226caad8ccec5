"""
Is anything in stock returns real?
==================================

ForeCA finds a "most forecastable" combination in anything, even pure noise. Here are the daily
returns of four European indices in 1991-1998 (Erste Bank AG). ``significance`` repeats the search
on copies whose days have random signs, which keeps the heavy tails and the spells of volatility.
"""

import foreca

returns = foreca.datasets.load_eu_stock_markets(returns=True, as_frame=True)
test = foreca.significance(returns, spectrum_control="welch")
print(test)
ax = test.plot()

# %%
# One component passes. Does it also forecast days that the fit has not seen?

check = foreca.holdout(returns, n_comp=1, rank=None)
print(check)
ax = check.plot()

# %%
# What to conclude
# ----------------
# There is a trace of real structure, and it is worth next to nothing: an Omega of about 1%, and an
# R\ :sup:`2` near zero on new days. A small p-value says that a component is more than noise, not
# that it is useful. Ask both questions.
