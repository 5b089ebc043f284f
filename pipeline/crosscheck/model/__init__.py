"""What the instruments of a sound rig should read, and how far from that they may be."""
