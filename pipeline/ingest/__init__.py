"""From a file to named channels in SI units, with what the file says about itself."""
