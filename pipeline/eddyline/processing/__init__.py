"""The one path of a transfer. Files, Kafka and HTTP are three adapters around `processor`."""
