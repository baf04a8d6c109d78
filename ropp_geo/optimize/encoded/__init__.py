"""The algorithms that search the paper's sequences, and the one interface that they share."""
