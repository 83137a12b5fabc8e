"""Brokers for one machine: real Apache Kafka, or a stand-in that needs no install."""
