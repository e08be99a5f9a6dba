"""Any electrode, by its channels' amplitudes: where no units can be had, and as a baseline."""
