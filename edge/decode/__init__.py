"""One folder for each kind of electrode, what the kinds share, and the table that lists them."""
