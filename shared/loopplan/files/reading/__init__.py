"""From grids of cells to a request."""
