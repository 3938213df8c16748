"""The machine's cores and memory, and the ranks that share a job."""
