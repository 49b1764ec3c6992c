"""Released names, kept for users' programs."""

from solvers.cell import Cell, demand_within, fixed_ratio, with_caps_times, with_sinr_times

__all__ = ["Cell", "demand_within", "fixed_ratio", "with_caps_times", "with_sinr_times"]
