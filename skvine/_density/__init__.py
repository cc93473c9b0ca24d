"""The joint distribution of a table: the fitted model, its fit, and draws from it."""
