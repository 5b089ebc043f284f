"""Many logs: what is new, and what became of each."""
