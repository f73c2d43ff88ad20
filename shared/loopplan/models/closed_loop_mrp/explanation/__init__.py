"""What a planner is told: tables, orders, causes, messages, warnings and traces."""
