"""The constructor that the regressors share."""

from collections.abc import Hashable
from typing import Generic, TypeVar

from .._data.target import TargetBounds, TargetType
from .._margins import MarginChoice
from .._rows import WeightType
from .._utils.typing import Criterion, Estimation, Families, Nonconstant, Seed, Truncation
from .._vine.options import Structure
from ..terms._names import LocationChoice
from .parameters import Count, FeatureTypes, Margins, MonotonicConstraints, Splits

_ByTarget = TypeVar("_ByTarget")


class RegressionParameters(Generic[_ByTarget]):
    """`_ByTarget` is what else the `target_` parameters take: a dict, if there are several."""

    def __init__(
        self,
        structure: Structure = "auto",
        *,
        n_stages: Count = "auto",
        target_type: TargetType | _ByTarget = "auto",
        target_margin: MarginChoice | _ByTarget = "auto",
        target_bounds: TargetBounds | _ByTarget = "auto",
        n_estimators: int = 1,
        location: LocationChoice = None,
        families: Families = "auto",
        criterion: Criterion = "aic",
        truncation: Truncation = "auto",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        nonconstant: Nonconstant = "auto",
        margins: Margins = "auto",
        feature_types: FeatureTypes = None,
        weight_type: WeightType = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
        cv: Splits = None,
        monotonic_cst: MonotonicConstraints = None,
        exposure: Hashable | None = None,
    ) -> None:
        self.structure = structure
        self.n_stages = n_stages
        self.target_type = target_type
        self.target_margin = target_margin
        self.target_bounds = target_bounds
        self.n_estimators = n_estimators
        self.location = location
        self.families = families
        self.criterion = criterion
        self.truncation = truncation
        self.estimation = estimation
        self.independence_level = independence_level
        self.nonconstant = nonconstant
        self.margins = margins
        self.feature_types = feature_types
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.cv = cv
        self.monotonic_cst = monotonic_cst
        self.exposure = exposure
