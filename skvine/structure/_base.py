"""The base class of structure learners."""

from sklearn.base import BaseEstimator


class StructureLearner(BaseEstimator):
    """Base class of structure learners."""
