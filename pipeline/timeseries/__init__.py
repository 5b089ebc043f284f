"""Array tools that `align` and `points` share."""
