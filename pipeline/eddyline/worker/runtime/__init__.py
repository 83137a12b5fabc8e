"""The process: Faust agents, threads and signals."""
