"""What all Tx share, and a folder for each algorithm. No algorithm imports another."""
