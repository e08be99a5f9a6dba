"""Random grasps under random faults, through the real loops and the hand's firmware."""
