"""asv benchmarks, a file a topic. They use only the public API, so that they run on any commit."""
