"""What tells one kind of fuel from another. It stands apart because every name in a public module is promised."""

MAX_PETROL_DENSITY_KG_M3 = 770.0  # Diesel fuels, paraffinic ones included, are denser.
