"""ERPs: a folder for each system, on what they share. `live` talks to a running one, and `exports` reads its files."""
