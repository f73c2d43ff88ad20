"""A floor under the cost of any plan, by Lagrangian relaxation into single items."""
