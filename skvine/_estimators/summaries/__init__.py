"""What `summary()` says: first what a user wants to know, and every pair copula on request."""
