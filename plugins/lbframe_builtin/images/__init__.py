"""Reading pictures and voxels from users' files. A file that will not do raises `ValueError`."""
