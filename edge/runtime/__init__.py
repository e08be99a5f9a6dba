"""What boots on the board: three real-time loops, their devices, and the recorder."""
