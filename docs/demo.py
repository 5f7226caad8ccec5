"""`make demo`: run the README's first example, and save its picture."""

from pathlib import Path

import foreca

PICTURE = Path("build", "demo.png")


def main() -> None:
    prices = foreca.datasets.load_eu_stock_markets(as_frame=True)
    print("Daily closing prices of four European stock indices, 1991-1998:")
    print(prices.head(3), end="\n\n")

    print(">>> foreca.analyze(prices)")
    result = foreca.analyze(prices)
    print(result, end="\n\n")

    PICTURE.parent.mkdir(exist_ok=True)
    result.plot().savefig(PICTURE)
    print(f"Its picture is in {PICTURE}.")


if __name__ == "__main__":
    main()
