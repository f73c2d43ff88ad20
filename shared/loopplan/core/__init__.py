"""Where models and methods meet: what each declares, and the way from data to an audited plan."""
