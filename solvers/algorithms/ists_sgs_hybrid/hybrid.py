"""The solver `hybrid`: i-STS and tree search take turns on one elite pool."""

import dataclasses

from solvers.algorithms.ists_sgs_hybrid.ists import IstsParameters
from solvers.algorithms.ists_sgs_hybrid.phases import PhaseParameters, Phases
from solvers.algorithms.ists_sgs_hybrid.sgs import Sgs, SgsParameters
from solvers.contract.events import Measurement
from solvers.contract.solver import State


class HybridParameters(PhaseParameters, SgsParameters, IstsParameters):
    pass


class Hybrid(Sgs[HybridParameters]):
    """The hybrid of Beck, Feng and Watson: i-STS and solution-guided search in turn, on one elite pool."""

    name = "hybrid"
    parameters_type = HybridParameters

    def set_up(self) -> None:
        super().set_up()
        self._phases = Phases()

    def _improve_pool(self) -> None:
        if self._clock >= self._phases.end:
            self._switch()
        self._step_until(self._phases.end, self._ists.advance if self._tabu_phase else self._guided.advance)

    @property
    def _tabu_phase(self) -> bool:
        return self.parameters.order.split("-")[self._phases.turn] == "ists"

    def _switch(self) -> None:
        """A tabu search ends here. A tree is only suspended, so that long proofs outlast their phase."""
        ledger, phases = self.ledger, self._phases
        self._ists.abandon()
        assert ledger.best is not None
        phases.begin_next(self.parameters, self._clock, self._limit, ledger.best.objective)
        ledger.component = "ists" if self._tabu_phase else self.parameters.tree
        ledger.record(Measurement("phase", phases.iteration))
        ledger.record(Measurement("weight", phases.weights[phases.turn]))

    def save(self) -> State:
        return {**super().save(), "phases": dataclasses.asdict(self._phases)}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._phases = Phases(**state["phases"])
