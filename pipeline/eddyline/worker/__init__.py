"""The Faust worker. `app` runs the stages; a transfer passes `intake`, `enricher` and `scorer`."""
