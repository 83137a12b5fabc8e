"""The whole pipeline in one process, for a first look."""
