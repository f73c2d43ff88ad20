"""A network as a MILP, whether it is the whole factory or a part of it."""
