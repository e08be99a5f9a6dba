"""From the configuration to the amplifier, the hand and the board."""
