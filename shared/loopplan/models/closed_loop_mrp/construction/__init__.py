"""Complete plans without a solver: explode, size the lots, and release what can be started."""
