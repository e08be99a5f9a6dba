"""The flight recorder and its files. `edge.lab.flight` reads them."""
