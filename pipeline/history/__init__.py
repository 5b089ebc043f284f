"""The engine as a third instrument: what its earlier logs say about the air meter and the fuel meter."""
