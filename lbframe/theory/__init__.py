"""The exact statistics of small fluctuations about a uniform state, from the plugins' own arithmetic."""
