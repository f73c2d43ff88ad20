"""The one place that drives the solver: limits, progress, status and diagnosis."""
