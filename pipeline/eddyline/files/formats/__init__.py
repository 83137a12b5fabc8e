"""One reader for each file format. Each gives cells, and knows nothing of what they mean."""
