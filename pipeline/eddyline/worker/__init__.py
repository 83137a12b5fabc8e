"""The adapter for Kafka. `assembly` builds a worker, `runtime` runs it, `stages` do the work."""
