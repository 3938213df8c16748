"""What a run keeps on disk: its folder, results, checkpoints and snapshots."""
