"""Detection of money laundering and fraud from the shape of payments."""
