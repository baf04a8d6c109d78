"""One-way street plans that get event traffic home and cut nobody off."""
