"""A joint distribution of a table: vines, their mixture, and draws from it."""
