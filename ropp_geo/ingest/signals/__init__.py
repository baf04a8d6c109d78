"""Real signals, from Synchro's UTDF or a plain table, put on the network's junctions."""
