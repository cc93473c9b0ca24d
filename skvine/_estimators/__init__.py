"""The scikit-learn estimators: they validate, compose and name things."""
