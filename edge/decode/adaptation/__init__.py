"""The decoder's side of learning. The work itself is in `edge.fit.learning`."""
