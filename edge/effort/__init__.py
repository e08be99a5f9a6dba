"""From discharges or amplitudes to efforts, as far as the signal can be believed. No I/O."""
