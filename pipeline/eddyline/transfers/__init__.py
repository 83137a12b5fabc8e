"""What a transfer is, whichever way it arrives."""
