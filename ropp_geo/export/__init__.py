"""From the model to files, maps and briefings."""
