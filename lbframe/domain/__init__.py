"""Where the populations live: storage, the periodic wrap, walls and the state at step 0."""
