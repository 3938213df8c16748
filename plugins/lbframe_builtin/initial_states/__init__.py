"""States at step 0."""
