"""Moves the analysers back in time by their delays."""
