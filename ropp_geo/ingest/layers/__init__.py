"""The parts of reading a layer that someone drew or edited in a GIS."""
