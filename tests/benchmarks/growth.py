"""Time and peak memory at ten times the size: python -m tests.benchmarks.growth"""

import time
import tracemalloc

import numpy as np

import delaydash as dd
from delaydash import kernels, models
from delaydash.analysis.support.cache import CACHE
from tests.benchmarks.timing import contest, show


def time_span(scale):
    model = models.ScaledVolterra(kernel=kernels.Gamma(mean=3, variance=1.7))
    return lambda: dd.simulate(model, np.linspace(0, 2000 * scale, 1001))


def noisy(paths, end):
    return lambda: dd.ensemble(models.PredatorPrey(sigma=1 / 3), np.linspace(0, end, 501), paths, threads=1)


def grid_points(scale):
    axis = np.linspace(0.01, 8, round(200 * scale**0.5))
    return lambda: dd.stability_map(models.ScaledVolterra(), ("kernel.variance", axis), ("kernel.mean", axis))


def web(scale):
    return models.FoodWeb(species=10 * scale, C=5, f0=0.01, kernel=kernels.Gamma(mean=5, variance=16))


JOBS = {
    "`simulate` to t = 2000, 1001 times; time span": (time_span, "10×, 1×"),
    "`ensemble` of 320 paths to t = 100; time span": (lambda scale: noisy(320, 100 * scale), "10×, 1×"),
    "the same; paths": (lambda scale: noisy(320 * scale, 100), "10×, 10×"),
    "`stability_map` of 200 × 200; points": (grid_points, "10×, 10×"),
    "`simulate` of a ten-species web, C = 5; species": (
        lambda scale: lambda m=web(scale): dd.simulate(m, np.linspace(0, 100, 1001)),  # noqa: B008
        "14× (links), 14×",
    ),
    "`spectrum` of that web; species": (
        lambda scale: lambda m=web(scale): dd.spectrum(m),  # noqa: B008
        "100× (matrix entries), 100×",
    ),
}


def uncached(job):
    def call():
        CACHE.clear()
        job()

    return call


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    print("| job; what grows tenfold | CPU time | peak memory | the job's own growth |\n|---|---|---|---|")
    for name, (make, need) in JOBS.items():
        small, large = uncached(make(1)), uncached(make(10))
        result = contest(large, small, calls=5, clock=time.process_time)
        times = f"{show(result.ours)} → {show(result.theirs)} ({np.median(result.ratios):.3g}×)"
        low, high = peak_megabytes(small), peak_megabytes(large)
        print(f"| {name} | {times} | {low:.2g} → {high:.2g} MB ({high / low:.2g}×) | {need} |", flush=True)


if __name__ == "__main__":
    main()
