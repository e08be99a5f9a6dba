"""The Inspire Robots RH56."""
