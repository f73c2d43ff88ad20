"""A finished plan as a planner looks into it: by item, order and resource, and beside an earlier plan."""
