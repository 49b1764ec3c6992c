"""Interference budgets: beams that keep them, the rule that makes them safe, and how they move. It has no I/O."""
