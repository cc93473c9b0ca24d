"""The numerical ground: cells on the copula scale, measures of dependence, roots, integrals."""
