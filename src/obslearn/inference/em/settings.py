"""Switches that take parts of the EM method away, to measure what each is worth."""

from dataclasses import dataclass, field

from obslearn.filters.analysis import Analysis
from obslearn.filters.square_root import RotatingSquareRoot


@dataclass(frozen=True)
class EmSettings:
    """The defaults are the method."""

    smoother: bool = True
    """If not, train on the filter's forecasts."""
    member_states: bool = True
    """If not, train on the ensemble's mean."""
    affine_first: bool = True
    """If not, every sensor has a network from the first round."""
    accelerate: bool = True
    """If not, take plain EM steps: no extrapolation and no Fisher scoring."""
    parsimony: bool = True
    """If not, every sensor reads every component, whatever its guess names."""
    direct_climb: bool = True
    """If not, take EM steps alone. Lasting noise and standard errors need scoring too."""
    rival_starts: bool = True
    """If not, the only start is the guess or, without one, the free run."""
    lasting_noise: bool = True
    """If not, a sensor's noise is white."""
    learned_errors: bool = True
    """If not, the error bars leave out the uncertainty of what was learned."""
    analysis: Analysis = field(default_factory=RotatingSquareRoot)
    """Any ensemble Kalman filter. The smoother cannot follow particles through resampling."""

    @property
    def scores(self) -> bool:
        """Fisher scoring would make up for any part of EM that is taken away."""
        return self.direct_climb and self.accelerate and self.smoother and self.member_states

    @property
    def by_points(self) -> bool:
        """Whether the sigma-point filter may draw the paths once the track is found."""
        return self.smoother and isinstance(self.analysis, RotatingSquareRoot)
