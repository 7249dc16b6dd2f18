"""The solver `hybrid`: i-STS and tree search take turns on one elite pool."""

import dataclasses

from pydantic import Field

from solvers.algorithms.ists_sgs_hybrid.ists import IstsParameters
from solvers.algorithms.ists_sgs_hybrid.phases import PhaseParameters, Phases
from solvers.algorithms.ists_sgs_hybrid.sgs import Sgs, SgsParameters
from solvers.contract.events import Measurement
from solvers.contract.solver import State


class HybridParameters(PhaseParameters, SgsParameters, IstsParameters):
    keep_tree: bool = Field(
        True, description="whether tree search goes on where its last phase stopped; the paper's starts again"
    )


class Hybrid(Sgs[HybridParameters]):
    """The hybrid of Beck, Feng and Watson: i-STS and solution-guided search in turn, on one elite pool."""

    name = "hybrid"
    parameters_type = HybridParameters

    def set_up(self) -> None:
        super().set_up()
        self._phases = Phases()

    def _improve_pool(self) -> None:
        if self._clock.now >= self._phases.end:
            self._switch()
        algorithm = self._ists if self._tabu_phase else self._guided
        self._clock.step_until(self._phases.end, algorithm.advance)

    @property
    def _tabu_phase(self) -> bool:
        return self.parameters.order.split("-")[self._phases.turn] == "ists"

    def _switch(self) -> None:
        """A tabu search ends here. A tree that is kept lets a long proof outlast its phase."""
        ledger, phases = self.ledger, self._phases
        self._ists.abandon()
        if not self.parameters.keep_tree:
            self._guided.restart()
        assert ledger.best is not None
        phases.begin_next(self.parameters, self._clock.now, self._clock.limit, ledger.best.objective)
        ledger.component = "ists" if self._tabu_phase else self.parameters.tree
        ledger.record(Measurement("phase", phases.iteration))
        ledger.record(Measurement("weight", phases.weights[phases.turn]))

    def save(self) -> State:
        return {**super().save(), "phases": dataclasses.asdict(self._phases)}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._phases = Phases(**state["phases"])
