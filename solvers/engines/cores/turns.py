"""Shares a run's cores among several kinds of search, by stride scheduling on their work."""

from collections import Counter
from collections.abc import Mapping

from solvers.contract.solver import Ledger, State
from solvers.engines.cores.crew import Crew
from solvers.engines.cores.teams import Team

# The length of a step on several cores, in seconds of a core. Longer ones wait less for the slowest core.
_SHORTEST_STEP, _LONGEST_STEP = 0.005, 0.05
_STEPS_A_RUN = 100


class Turns:
    """The shares may change at any step, and hold from then on."""

    def __init__(self, teams: Mapping[str, Team], ledger: Ledger, work_a_second: float) -> None:
        self.crew = Crew(ledger.cores)
        self._teams = teams
        self._ledger = ledger
        self._owed = dict.fromkeys(teams, 0.0)  # work
        limits = ledger.limits
        seconds = limits.work_limit / work_a_second if limits.work_limit else limits.time_limit or 0
        step = min(max(seconds / ledger.cores / _STEPS_A_RUN, _SHORTEST_STEP), _LONGEST_STEP)
        self._quota = max(1, int(step * work_a_second))

    def advance(self, shares: Mapping[str, float]) -> str | None:
        """Gives each core to the team that is owed most. Names any that found a better schedule."""
        ledger, before = self._ledger, self._ledger.best
        shares = self._feasible(shares)
        cores = self._deal(shares)
        quota = (
            ledger.work_left if ledger.cores == 1 else min(self._quota, -(-ledger.work_left // cores.total()))
        )
        workers = {name: self._teams[name].workers(count, quota) for name, count in cores.items()}
        self.crew.step([worker for group in workers.values() for worker in group])
        spent = {name: sum(worker.share.spent for worker in group) for name, group in workers.items()}
        for name, share in shares.items():
            self._owed[name] += sum(spent.values()) * share - spent.get(name, 0)
        for name in workers:
            self._teams[name].gather()
        finders = (name for name, group in workers.items() for one in group if one.share.best is ledger.best)
        return None if ledger.best is before else next(finders, None)

    def _feasible(self, shares: Mapping[str, float]) -> dict[str, float]:
        """Adding up to 1, with no team given more than its cores could use."""
        wanted = {name: shares[name] for name in self._teams if shares[name] > 0}
        for name, share in wanted.items():
            most, others = self._teams[name].most_cores / self._ledger.cores, sum(wanted.values()) - share
            if most < 1 and others:
                wanted[name] = min(share, others * most / (1 - most))
        return {name: share / sum(wanted.values()) for name, share in wanted.items()}

    def _deal(self, shares: Mapping[str, float]) -> Counter[str]:
        """Ties go in order."""
        cores = Counter[str]()
        for _ in range(self._ledger.cores):
            if able := [name for name in shares if cores[name] < self._teams[name].most_cores]:
                due = (self._ledger.cores - 1) * self._quota
                cores[max(able, key=lambda n: self._owed[n] + due * shares[n] - cores[n] * self._quota)] += 1
        return cores

    def save(self) -> State:
        return {"owed": self._owed, **{name: team.save() for name, team in self._teams.items()}}

    def restore(self, state: State) -> None:
        self._owed = state["owed"]
        for name, team in self._teams.items():
            team.restore(state[name])
