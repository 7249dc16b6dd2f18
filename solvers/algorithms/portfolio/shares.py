"""How the portfolio shares out its work, by the outlook for a proof and by what has been paying."""

from solvers.algorithms.lcg.provers import Provers
from solvers.contract.solver import Ledger
from solvers.engines.booleans.settings import work_in_share
from solvers.engines.tabu.search import iteration_work

NAMES = ("finder", "neighbourhoods", "proof", "bound")
_REACH = 0.7  # a proof is within reach if what is left of it should take at most this share of the run's rest
_DOUBTFUL = 10  # and worth a closer look, if at most this many times that rest
_CAUTION = 2.5  # proofs tend to take this many times their forecast
_OVERDUE = 0.25  # of its work so far, what a proof that has outlasted its forecast should still take
_NEAR = 10  # it is near if the whole takes at most this many times the work of the last refutation
_SLOW = 2 * 10**9  # work, after which a proof may well be of a schedule that is not optimal
_NARROW = 0.01  # a gap that leaves neighbourhoods little to find
_PAYING = 3  # the factor on the share of a search that has improved the schedule in the run's later half
# The run's work as a multiple of what it was at the last better schedule: more than one late wave, than two,
# and than any that is likely to be followed by a gain.
_STALLED, _TWICE_STALLED, _LONG_STALLED = 3.5, 10, 33
_RIPE = 300_000  # tabu iterations for each operation, after which a stall is seldom followed by a gain
_SMALL_GAP = 0.03  # where forecasts, which come from a few steps of the bound, are often far too high
# By the local search, and by the outlook.
_SHARES: dict[str | None, dict[str, tuple[float, ...]]] = {
    "memetic": {
        "remote": (95, 0.5, 1, 3.5),
        "doubtful": (80, 1, 1, 18),
        "spent": (35, 1, 4, 60),
        "spent and close": (20, 1, 71, 8),
        "within reach": (35, 3, 42, 20),
        "near": (22, 3, 70, 5),
        "slow": (50, 1, 41, 8),
    },
    "punctual": {"remote": (78, 9, 8, 5), "within reach": (25, 12, 43, 20), "near": (15, 10, 70, 5)},
    # Among breaks, the population's estimates are rough, and neighbourhoods find what it misses.
    "memetic among breaks": {
        "remote": (70, 22, 3, 5),
        "within reach": (30, 12, 40, 18),
        "near": (15, 10, 70, 5),
    },
    None: {"remote": (0, 55, 37, 8), "within reach": (0, 25, 55, 20), "near": (0, 15, 80, 5)},
}
_SHARES["sweep"] = _SHARES["memetic"]


def outlook(finder: str | None, provers: Provers, gained: dict[str, int], ledger: Ledger) -> str:
    """`gained` has the run's work when each team last improved the schedule."""
    if finder is None and ledger.lower_bound >= (1 - _NARROW) * ledger.to_beat:
        return "near"
    problem = provers.proof.search.network.problem
    forecast, done = provers.climb.forecast(ledger.to_beat), provers.proof.work
    needed, left = (
        max(_CAUTION * forecast - done, _OVERDUE * done),
        work_in_share(ledger, 1 - ledger.fraction_used),
    )
    calm = ledger.work / max(1, *gained.values())
    breeds, is_ripe = finder == "memetic", ledger.work >= _RIPE * problem.size * iteration_work(problem)
    spent = breeds and calm >= (_STALLED if is_ripe else _LONG_STALLED)
    if needed <= _REACH * left / ledger.cores**0.5:  # a proof gains less from more cores than their number
        if breeds and done > _SLOW:
            return "spent and close" if spent else "slow"
        return "near" if forecast <= _NEAR * max(provers.climb.last_work, done) else "within reach"
    if spent and ledger.lower_bound >= (1 - _SMALL_GAP) * ledger.to_beat:
        return "spent and close"
    if spent and calm >= _TWICE_STALLED:
        return "spent"
    return "doubtful" if breeds and calm >= _STALLED and needed <= _DOUBTFUL * left else "remote"


def shares_for(
    finder: str | None, provers: Provers, gained: dict[str, int], ledger: Ledger, proof_share: float | None
) -> dict[str, float]:
    prospect = outlook(finder, provers, gained, ledger)
    shares = dict(zip(NAMES, _SHARES[finder][prospect], strict=True))
    if (finder, prospect, proof_share) == ("memetic", "remote", None):
        shares["proof"] = 0
    for name in "neighbourhoods", "proof":
        if 2 * gained[name] > ledger.work and shares[name] < max(shares.values()) / _PAYING:
            shares[name] *= _PAYING
    if proof_share is not None:
        for names, share in (NAMES[:2], 1 - proof_share), (NAMES[2:], proof_share):
            total = sum(shares[name] for name in names)
            shares |= {name: share * shares[name] / total for name in names}
    if ledger.best is None:  # there is nothing to search near
        shares |= {"neighbourhoods": 0, "proof": sum(shares.values())}
    return shares
