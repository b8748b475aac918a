"""How a job runs: its cost, its threads and processes, and its progress."""
