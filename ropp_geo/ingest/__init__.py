"""From OpenStreetMap and from users' files to the model."""
