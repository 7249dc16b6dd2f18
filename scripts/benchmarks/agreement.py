"""Holds `lcg` against brute force and CP-SAT on more seeded mixtures than the tests have time for,
and has the checker confirm the certificates of seeded shops on several cores.

Usage: .venv/bin/python -m scripts.benchmarks.agreement [BENCHMARK]...
"""

import dataclasses
import importlib
from collections.abc import Iterator

from scripts.benchmarks.direct import Figure, main

_FIRST = 1000  # the tests have the seeds below it
# The tests' helpers have no types.
variants, peer, lcg, certificates, provers = (
    importlib.import_module(f"tests.{name}")
    for name in (
        "variants",
        "peer",
        "solvers.algorithms.lcg.test_lcg",
        "solvers.certificates",
        "solvers.provers",
    )
)


def mixtures() -> Iterator[Figure]:
    """A disagreement raises."""
    tiny = [variants.random_plan(seed, 3, 2) for seed in range(_FIRST, _FIRST + 1000)]
    lcg.require_optima(tiny, [variants.optimum(problem) for problem in tiny])
    yield Figure("agree with brute force", len(tiny))
    small = [variants.random_plan(seed, 4, 4, flexible=0.4) for seed in range(_FIRST, _FIRST + 2000)]
    lcg.require_optima(small, peer.cpsat_optima(small))
    yield Figure("agree with CP-SAT", len(small))


def shared_proofs() -> Iterator[Figure]:
    confirmed, seeds = 0, range(_FIRST, _FIRST + 40)
    for seed in seeds:
        problem = variants.random_variant(seed, (), 12, 11, longest=99)
        spec = provers.spec_of("auto", problem, seed, work=10**9, proof_share=0.9, clauses=100)
        piece, text = certificates.certified(dataclasses.replace(spec, cores=2 + seed % 4))
        confirmed += certificates.bound_of(problem, text) == piece.lower_bound
    yield Figure("bounds of 2 to 5 cores confirmed", confirmed, str(len(seeds)), confirmed == len(seeds))


if __name__ == "__main__":
    main({"mixtures": mixtures, "shared-proofs": shared_proofs})
