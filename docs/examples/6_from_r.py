"""
How does my R script read in Python?
====================================

The example of R's ForeCA, line by line, on the European indices (Erste Bank AG). Names are R's in
lower case, with underscores for dots, and the defaults are R's too: so this page, unlike the
others, uses the raw periodogram.

.. code-block:: r

    ret <- ts(diff(log(EuStockMarkets)) * 100)
    Omega(ret)
"""

import numpy as np

import foreca

ret = np.log(foreca.datasets.load_eu_stock_markets(as_frame=True)).diff().dropna() * 100
print(foreca.omega(ret))

# %%
# .. code-block:: r
#
#     mod <- foreca(ret, n.comp = 4)
#     summary(mod)

mod = foreca.foreca(ret, n_comp=4)
print(mod.summary())

# %%
# .. code-block:: r
#
#     round(cor(mod$scores), 8)
#     plot(mod)

print(mod.scores.corr().round(8).abs())
figure = mod.plot()

# %%
# .. code-block:: r
#
#     U <- whiten(ret)$U
#     plot(foreca.EM.one_weightvector(U, init.weightvector = c(0, 0, 0, 1)))

u = foreca.whiten(ret).u
figure = foreca.em.one_weightvector(u, init_weightvector=[0, 0, 0, 1]).plot()

# %%
# What to conclude
# ----------------
# A script carries over line for line. Omega of the series is R's to 1e-8. That of the components
# can be a little higher, as R's search stops early: its recorded run has 6.338, 6.199, 5.863 and
# 5.160. :doc:`../porting` lists every function, and the differences.
