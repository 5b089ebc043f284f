"""From the checks to the instrument that is off."""
