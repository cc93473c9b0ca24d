"""Class probabilities by Bayes' rule: the fitted model, its parts, its fit."""
