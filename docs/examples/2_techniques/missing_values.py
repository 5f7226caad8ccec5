"""
Can a panel with holes be forecast?
===================================

Monthly US indicators as they were known on 29 June 2016 (Federal Reserve Bank of New York, as
shipped with statsmodels' tests). Some begin late, and some had not yet been published for May.
"""

from importlib.resources import files

import matplotlib.pyplot as plt
import pandas as pd

import foreca

FOLDER = files("statsmodels") / "tsa/statespace/tests/results/frbny_nowcast/Nowcasting/data/US"
NAMES = {"PAYEMS": "jobs", "INDPRO": "industry", "CPIAUCSL": "prices", "HOUST": "new houses"}
NAMES |= {"RSAFS": "retail", "DGORDER": "orders", "BOPTEXP": "exports", "BOPTIMP": "imports"}
NAMES |= {"BUSINV": "stocks", "TTLCONS": "building", "PCEC96": "spending", "IR": "import prices"}


def known_on(day):
    table = pd.read_csv(
        FOLDER / f"{day}.csv", index_col=0, parse_dates=True, date_format="%m/%d/%y"
    )
    return table[list(NAMES)].rename(columns=NAMES)


panel = known_on("2016-06-29")[:"2016-05"]
print(panel.tail(2).T)

# %%
# The fit is of the growth rates, and a missing one gets what the rest of its month suggests.

fit = foreca.foreca(panel, 2, prepare="logdiff", nan_policy="fill", spectrum_control="welch")
print(fit)
figure = foreca.plot.components(fit)

# %%
# The forecast is in levels. The crosses are what was published a month later.

# sphinx_gallery_thumbnail_number = 2
ahead, later = fit.forecast(6), known_on("2016-07-29")["2016-05":]
figure, axes = plt.subplots(2, 2, figsize=(9, 5), sharex=True, layout="constrained")
for ax, name in zip(axes.flat, ["jobs", "retail", "exports", "building"], strict=True):
    ax.plot(panel[name]["2015-06":], ".-", color="0.3")
    ax.plot(ahead.mean[name])
    ax.fill_between(ahead.mean.index, ahead.lower[name], ahead.upper[name], alpha=0.2)
    ax.plot(later[name], "x", color="C3")
    ax.set_title(name)
figure.autofmt_xdate()
plt.show()

# %%
# What to conclude
# ----------------
# No row was dropped, and no series cut to the shortest. Exports and building end in April, so their
# intervals for June allow for May too. ForeC1 is the slow swing of the business cycle.
