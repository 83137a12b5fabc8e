"""From the input topic to batches of transfers in stream order. `intake` drives the rest."""
