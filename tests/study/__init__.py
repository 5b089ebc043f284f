"""The study of how often the diagnosis is right, on simulated rigs."""
