"""Where the populations live: storage, the periodic wrap, walls and ranks."""
