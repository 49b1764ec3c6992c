"""Released names, kept for users' programs. A pair is a cell of one, so the code serves both."""
