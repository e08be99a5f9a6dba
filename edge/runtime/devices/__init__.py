"""From the configuration to the amplifier and the hand, and the state of both links."""
