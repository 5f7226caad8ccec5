"""Four public data sets, as arrays or pandas objects, and a mixture with known sources."""

from ._loaders import load_camp, load_eu_stock_markets, load_nottem, load_sp500
from ._mixture import make_mixture

__all__ = ["load_camp", "load_eu_stock_markets", "load_nottem", "load_sp500", "make_mixture"]
