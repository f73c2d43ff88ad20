"""What any way of solving shares: problems, solutions, time, ledgers and plans."""
