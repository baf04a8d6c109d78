"""The files that SUMO reads, and running it."""
