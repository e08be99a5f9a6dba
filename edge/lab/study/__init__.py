"""What a study leaves on the board, as a BIDS dataset and as a report."""
