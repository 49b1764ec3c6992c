"""What a design is to be best at, and the search for the best one where that is not the least power."""
