"""Analysers against flows: alignment, steady points, verdicts, diagnosis, and trends across logs."""
