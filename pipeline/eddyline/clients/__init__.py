"""Programs at the ends of the topics: one that sends transfers, and one that reads results."""
