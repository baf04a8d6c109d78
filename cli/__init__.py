"""The ropp-geo command."""
