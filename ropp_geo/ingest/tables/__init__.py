"""The parts of reading a table that someone typed or saved from a spreadsheet."""
