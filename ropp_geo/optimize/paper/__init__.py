"""Hsieh and You's method: their encoding and another, and GWO, IA, GA and PSO over either."""
