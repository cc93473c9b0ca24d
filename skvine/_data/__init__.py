"""From the arguments of `fit` to the `Dataset` that every recipe takes."""
