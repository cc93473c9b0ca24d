"""The distribution of a target given its predictors: the fitted model, its parts, its fit."""
