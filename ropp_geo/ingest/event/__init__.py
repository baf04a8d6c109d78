"""From an event file to a scenario: its keys, its places by name, and its facts on the streets."""
