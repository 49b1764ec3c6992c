"""The centralized baseline over the same network: the channels go to one Tx, which solves."""
