"""What a user's code consists of: its modules, the files that it reads, and the values that it holds in memory."""
