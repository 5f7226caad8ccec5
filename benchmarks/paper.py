"""Redo Goerg (2013) with WOSA: python -m benchmarks.paper DATA_FOLDER [--out figures]"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import foreca
from tests.recipes.paper import (
    LOADERS,
    Comparison,
    equity_funds,
    single_series,
    state_groups,
    state_incomes,
)
from tests.recipes.workloads import DATA


def describe(title: str, found: Comparison) -> None:
    fit = found.fit
    loadings = fit.loadings_normalized["ForeC1"]
    largest = ", ".join(f"{k} {loadings[k]:.2f}" for k in loadings.abs().nlargest(3).index)
    print(f"\n{title}\n  best series  {fit.omega_orig.max():.2f} ({fit.omega_orig.idxmax()})")
    print(f"  PC 1         {found.pca[0]:.2f}, best {found.pca.max():.2f}")
    print(
        f"  SF 1         {found.sfa[0]:.2f}, best {found.sfa.max():.2f}, last {found.sfa[-1]:.2f}"
    )
    print(f"  ForeC 1      {fit.omega.iloc[0]:.2f}, loading most on {largest}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=DATA,
        help="holds equity_funds.csv and us_income_growth.csv",
    )
    parser.add_argument("--out", type=Path, default=Path("figures"))
    args = parser.parse_args()
    funds, states = equity_funds(args.folder), state_incomes(args.folder)

    print("Omega in percent:", ", ".join(f"{k} {x:.2f}" for k, x in single_series().items()))
    describe("Equity funds", funds)
    describe("State income growth less the US rate", states)
    print(f"  Nevada {states.fit.omega_orig['NV']:.2f}, Nebraska {states.fit.omega_orig['NE']:.2f}")
    for group in state_groups(states.fit):
        print("  group:", *group)

    drawn = {
        name: foreca.plot.series(load(as_frame=True), "wosa") for name, load in LOADERS.items()
    }
    drawn |= {
        "funds_scree": foreca.plot.scree(funds.fit),
        "funds_biplot": funds.fit.biplot(),
        "funds_acf": foreca.plot.acf(funds.fit),
        "states_two": foreca.plot.series(states.fit.series[["NE", "NV"]], "wosa"),
        "states_scree": foreca.plot.scree(states.fit),
        "states_biplot": states.fit.biplot(),
    }
    args.out.mkdir(parents=True, exist_ok=True)
    for name, plot in drawn.items():
        plot.figure.savefig(args.out / f"{name}.png", dpi=110)
        plt.close(plot.figure)
    print(f"\nThe figures are in {args.out}.")


if __name__ == "__main__":
    main()
