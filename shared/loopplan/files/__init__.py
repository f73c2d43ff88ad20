"""Workbooks and CSV, in and out. The layout follows from the schemas, so nothing here names a model."""
