"""A replica's graph: its place in the ledger, its recovery, and who may advance it."""
