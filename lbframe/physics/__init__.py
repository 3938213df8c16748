"""The physics of one time step, written once for the kernel, the reference and the linear theory."""
