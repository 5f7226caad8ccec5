"""How often `analyze` rightly answers that nothing is forecastable, with all its choices."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.recipes.answers import NULLS, says_nothing

from .report import print_table

FIRST_SEED = 2000  # the rules were chosen on lower ones


def study(runs: int = 200) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    with ProcessPoolExecutor() as pool:
        shares = {
            name: np.mean(list(pool.map(says_nothing, [name] * runs, seeds))) for name in NULLS
        }
    print_table(
        [f"data, {runs} runs", '"Nothing here is forecastable"'],
        ([name, f"{share:.1%}"] for name, share in shares.items()),
    )
