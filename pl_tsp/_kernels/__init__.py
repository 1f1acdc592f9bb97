"""The simulator's kernels. They know arrays, not PennyLane."""
