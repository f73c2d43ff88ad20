"""Requests and results as workbooks."""
