"""What every step knows of the log in hand."""
