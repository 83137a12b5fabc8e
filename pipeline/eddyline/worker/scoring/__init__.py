"""What scoring on Kafka needs: a place in the features topic, evidence, and the output."""
