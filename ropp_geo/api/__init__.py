"""The calls that span layers: each puts the demand on the network's junctions, then hands both on.

A call imports its own layer when it is made, so that solving does not wait for the plotting libraries.
"""
