"""Kafka, through confluent-kafka. Nothing here knows what the messages hold."""

MESSAGE_LIMIT = 900_000
"""Of a message's value. Kafka's default is 1,000,000 bytes, and headers need some of them."""
