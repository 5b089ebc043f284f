"""From rows to steady points and totals."""
