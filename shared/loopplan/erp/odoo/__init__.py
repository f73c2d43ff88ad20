"""Odoo: a running version 19, or the export files of any version."""
