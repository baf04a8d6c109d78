"""From a network and a demand to a plan."""
