"""Tryton 8.2, through its REST API."""
