"""The numerical ground: intervals on the copula scale, measures of dependence, roots, integrals."""
