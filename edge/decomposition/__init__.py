"""Models, the streaming decoder, and scoring."""
