"""The cross-checks."""
