"""How often the 95% intervals of a fit hold the true values, on 200 made-up data sets of each design."""

import functools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.made_up_data import COUNTS, CYCLING, DAMPED, VIRAL_LOAD

SETS = 200
STARTS = 6  # a third of the usual, to save time; a missed minimum counts as a miss
CASES = {
    "Hutchinson, damped: 61 rows, additive errors": (DAMPED, (0.0, 0.7)),
    "Hutchinson, cycling: 100 rows, log scale": (CYCLING, (0.0, 0.7)),
    "the same, with its first 6 rows as the history": (CYCLING._replace(start=CYCLING.times[5]), (0.0, 0.7)),
    "viral load, 1e7 cells: 25 rows, log scale": (VIRAL_LOAD, (0.0, 0.7)),
    "an epidemic: 20 Poisson counts, linear scale": (COUNTS, (0.0,)),
}


def main():
    print("| design | autocorrelation | held, by parameter | aim |\n|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, (design, correlations) in CASES.items():
            for correlation in correlations:
                held = pool.map(
                    functools.partial(design.holds_truth, autocorrelation=correlation, starts=STARTS), range(SETS)
                )
                shares = zip(design.truth, np.mean(list(held), axis=0), strict=True)
                found = ", ".join(f"{path} {share:.1%}" for path, share in shares)
                print(
                    f"| {name} | {correlation} | {found} | {'85% or more' if correlation else '90 to 99%'} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
