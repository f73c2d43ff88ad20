"""The request: its rows, their checks, and what follows from them before anything is planned."""
