"""
Do the components help a model downstream?
==========================================

We forecast US inflation a quarter ahead from a few components of seven growth rates (Federal
Reserve Bank of St. Louis, 1959-2009, as shipped with statsmodels). ``ForeCA`` takes the place of
``PCA`` in a scikit-learn pipeline. Rows are time, so the folds must keep their order.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.datasets import macrodata

import foreca

columns = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1"]
growth = 400 * np.log(macrodata.load_pandas().data[columns]).diff().dropna()
X, y = growth[:-1], growth["cpi"][1:]

counts, folds = range(1, 8), TimeSeriesSplit(5, test_size=20)
figure, ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
for reducer in (foreca.ForeCA, PCA):
    models = [make_pipeline(StandardScaler(), reducer(k), LinearRegression()) for k in counts]
    scoring = "neg_root_mean_squared_error"
    errors = [-cross_val_score(model, X, y, cv=folds, scoring=scoring).mean() for model in models]
    ax.plot(counts, errors, "o-", label=reducer.__name__)
ax.set(xlabel="components", ylabel="error, in points of yearly inflation")
ax.legend()
plt.show()

# %%
# A fitted estimator explains itself as a fit does.

print(foreca.ForeCA(2).fit(growth).as_fit())

# %%
# What to conclude
# ----------------
# One forecastable component does the work of several principal ones here, because inflation is the
# persistent part of this panel while the variance lies in output and investment. With all seven the
# two agree, as they must. ForeCA never sees ``y``: it helps when the target is itself forecastable.
