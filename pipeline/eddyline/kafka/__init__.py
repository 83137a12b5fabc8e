"""Kafka, through confluent-kafka. Nothing here knows what the messages hold."""
