"""No hand: joints that are always at their setpoints, for the page to draw."""
