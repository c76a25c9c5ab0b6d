"""Switches that take parts of the EM method away, to measure what each is worth."""

from dataclasses import dataclass, field

from obslearn.filters.analysis import Analysis
from obslearn.filters.square_root import StirredSquareRoot


@dataclass(frozen=True)
class EmSettings:
    smoother: bool = True
    """If not, train on the filter's forecasts."""
    member_states: bool = True
    """If not, train on the ensemble's mean."""
    affine_first: bool = True
    """If not, every sensor has a network from the first round."""
    accelerate: bool = True
    """If not, take plain EM steps: no realignment and no extrapolation."""
    analysis: Analysis = field(default_factory=StirredSquareRoot)
    """Any ensemble Kalman filter. The smoother cannot follow particles through resampling."""

    @property
    def realigns(self) -> bool:
        """Only the members of a smoother are paths with the density that realignment assumes."""
        return self.accelerate and self.smoother and self.member_states
