"""ERPNext, through its export files."""
