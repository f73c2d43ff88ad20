"""Odoo and ERPNext: their exports as a `closed_loop_mrp` request, and planned orders in the columns they import."""
