"""Data in which nothing is forecastable, for the whole procedure of `analyze`."""

import numpy as np

import foreca


def with_gaps(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A tenth of the cells is missing, and a quarter of the series start late."""
    x = np.where(rng.random(x.shape) < 0.1, np.nan, x)
    x[: len(x) // 3, : x.shape[1] // 4] = np.nan
    return x


def prices(returns: np.ndarray) -> np.ndarray:
    return 100 * np.exp(np.cumsum(0.0005 + 0.02 * returns, axis=0))


NULLS = {
    "white noise, 200 x 1": lambda rng: rng.standard_normal(200),
    "white noise, 40 x 3": lambda rng: rng.standard_normal((40, 3)),
    "white noise, 1,000 x 8": lambda rng: rng.standard_normal((1000, 8)),
    "white noise, 300 x 40": lambda rng: rng.standard_normal((300, 40)),
    "white noise, 80 x 300": lambda rng: rng.standard_normal((80, 300)),
    "white noise with gaps, 200 x 12": lambda rng: with_gaps(rng.standard_normal((200, 12)), rng),
    "random walk, 300 x 1": lambda rng: rng.standard_normal(300).cumsum(),
    "random walks, 500 x 2": lambda rng: rng.standard_normal((500, 2)).cumsum(axis=0),
    "random walks, 500 x 8": lambda rng: rng.standard_normal((500, 8)).cumsum(axis=0),
    "random walks, 100 x 60": lambda rng: rng.standard_normal((100, 60)).cumsum(axis=0),
    "prices, 1,000 x 5": lambda rng: prices(rng.standard_normal((1000, 5))),
    "prices with t(4) returns, 250 x 30": lambda rng: prices(rng.standard_t(4, (250, 30))),
    "prices with gaps, 500 x 6": lambda rng: with_gaps(prices(rng.standard_normal((500, 6))), rng),
}


def says_nothing(name: str, seed: int) -> bool:
    """Whether the printout begins with the answer that nothing is forecastable."""
    result = foreca.analyze(NULLS[name](np.random.default_rng(seed)), n_jobs=1, progress=False)
    return repr(result).startswith("Nothing here is forecastable")
