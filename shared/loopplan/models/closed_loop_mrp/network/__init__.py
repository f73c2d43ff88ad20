"""The request as one network of items and processes, held in arrays, and how a schedule plays out on it."""
