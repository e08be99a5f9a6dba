"""The Alpes Instruments six-motor hand (the LS2N hand)."""
