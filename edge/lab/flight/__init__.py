"""Reading and replaying flight recordings."""
