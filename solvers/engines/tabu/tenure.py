"""The parameters of a tabu tenure that is drawn from an interval."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from solvers.contract.parameters import Parameters
from solvers.engines.tabu.kernel import MAX_TENURE

Shortest = Annotated[int, Field(ge=1, le=MAX_TENURE, description="the shortest tabu tenure, in iterations")]
Longest = Annotated[int, Field(ge=1, le=MAX_TENURE, description="the longest tabu tenure, in iterations")]


class TenureParameters(Parameters):
    tenure_min: Shortest = 1
    tenure_max: Longest = 12

    @property
    def tenure_spread(self) -> int:
        return self.tenure_max - self.tenure_min + 1

    @model_validator(mode="after")
    def _tenures_in_order(self) -> Self:
        if self.tenure_min > self.tenure_max:
            raise ValueError(f"tenure_min ({self.tenure_min}) is above tenure_max ({self.tenure_max})")
        return self
