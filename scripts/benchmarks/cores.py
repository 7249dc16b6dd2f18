"""Measures `auto` on two-stage shops, on many cores, and over a long run.

Usage: .venv/bin/python -m scripts.benchmarks.cores [BENCHMARK]...
"""

import statistics
import time
from collections.abc import Iterator

from scripts.benchmarks.direct import Figure, main, solve_all
from scripts.benchmarks.references import shared
from solvers import Instance, Result, load_instance, solve
from solvers.files.catalogue import known_bounds

DMU_4 = ["dmu17", "dmu53", "dmu63", "dmu73"]
MOMENTS = [1, 3, 10, 30, 60, 150, 400, 800, 1200]


def dmu(name: str) -> Instance:
    return load_instance(shared(f"instances/dmu/{name}.txt"))


def gap(result: Result) -> float:
    known = known_bounds(result.problem)
    assert known is not None and result.objective is not None
    return 100 * (int(result.objective) / int(known.upper) - 1)


def mean_gap(results: list[Result]) -> float:
    return statistics.mean(map(gap, results))


def two_stage() -> Iterator[Figure]:
    figure = mean_gap([run for seed in (1, 2) for run in solve_all("auto", [*map(dmu, DMU_4)], seed=seed)])
    yield Figure("dmu-4 × 2, 60 s: mean gap", f"{figure:.2f}", "1.3", figure <= 1.3)


def many_cores() -> Iterator[Figure]:
    """The limits are CPU time, so 16 threads on fewer real cores make the search that 16 cores would."""
    one = mean_gap(solve_all("auto", [*map(dmu, DMU_4)], time_limit=120))
    many = mean_gap([solve(dmu(name), time_limit=7.5, cores=16) for name in DMU_4])
    yield Figure("dmu-4: mean gap of one core of 120 s, and of 16 of 7.5 s", f"{one:.2f}, {many:.2f}")
    yield Figure("points worse", f"{many - one:.2f}", "0.3", many - one <= 0.3)


def speed_up() -> Iterator[Figure]:
    """Work a second on the wall: the median of three pairs of runs of about 4 s on ta41."""

    def rate(solver: str, work: int, cores: int, seed: int) -> float:
        began = time.perf_counter()
        return solve("ta41", solver, work_limit=work, cores=cores, seed=seed).work / (
            time.perf_counter() - began
        )

    for solver, work in ("memetic", 3 * 10**6), ("auto", 2 * 10**9):
        rate(solver, work // 4, 1, 0)  # compiles
        ratio = statistics.median(
            rate(solver, work, 2, seed) / rate(solver, work, 1, seed) for seed in (1, 2, 3)
        )
        yield Figure(f"{solver}, two cores over one", f"{ratio:.2f}", "1.9", ratio >= 1.9)


def curve() -> Iterator[Figure]:
    """Of one run, as whoever stopped it early would find it."""
    seen: list[Result] = []
    seen.append(solve(dmu("dmu53"), time_limit=MOMENTS[-1], callback=seen.append))
    for moment in MOMENTS:
        last = seen[-1] if moment == MOMENTS[-1] else [one for one in seen if one.cpu_seconds <= moment][-1]
        yield Figure(f"dmu53 at {moment} s", f"{last.objective}, a gap of {gap(last):.2f}%")


if __name__ == "__main__":
    main({"speed-up": speed_up, "two-stage": two_stage, "many-cores": many_cores, "curve": curve})
