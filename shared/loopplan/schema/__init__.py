"""Records declared once, from which validation, JSON Schema, workbooks and the field reference all follow."""
