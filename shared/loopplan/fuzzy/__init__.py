"""Fuzzy numbers and membership curves: arithmetic only."""
