"""The ledger topic, the graph's changelog: accepted transfers and erasures, in order."""
