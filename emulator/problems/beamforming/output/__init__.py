"""Summaries, stored files, columns and figures."""
