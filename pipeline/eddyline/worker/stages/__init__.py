"""The stages, which read, process and commit. `stage` has the steps of a commit."""
