"""The Tx that iterates with its peers: under `resilient`, `classic` and users' own algorithms."""
