"""Channels to result columns, by calling the physics."""
