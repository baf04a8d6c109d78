"""From OpenStreetMap, in a file or on a server, to streets between junctions."""
