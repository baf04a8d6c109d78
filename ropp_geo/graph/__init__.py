"""The array form of a network, and the compiled kernels that work on it."""
