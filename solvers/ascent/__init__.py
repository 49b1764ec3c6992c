"""The climb to the best value of an objective that is maximised: over columns, over matrices, or along fixed beams."""
