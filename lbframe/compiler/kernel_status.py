"""What a kernel tells its caller: one row of 64-bit integers for each thread."""

#: The number of sites whose norm was clamped.
CLAMPED = 0
#: The flat index of the first site that failed, or -1; and the step in which it did.
FAILED_SITE = 1
FAILED_STEP = 2
#: From here on, that site's populations before its collision, as the bits of float64 values.
POPULATIONS = 3
