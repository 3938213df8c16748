"""Site arithmetic: plain Python that runs on arrays, on dual numbers and on traced expressions."""
