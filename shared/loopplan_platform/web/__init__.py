"""What the intake and results services share: the application, access, errors and the call at hand."""
