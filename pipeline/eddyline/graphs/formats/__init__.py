"""The readers of graph files. `reading` picks among them."""
