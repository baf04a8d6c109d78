"""Fitting a few constants of the traffic model to what a planner has measured."""
