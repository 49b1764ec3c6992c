"""Rounds of prices and the bound that they prove, for ADMM and for `prices` alike."""
