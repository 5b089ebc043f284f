"""pandera checks on what is read and on what is published."""
