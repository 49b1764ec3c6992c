"""One Tx on each host."""
