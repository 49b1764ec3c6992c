"""Released names, kept for users' programs."""

from solvers.design.baselines import Baseline, baseline_design, design_for

__all__ = ["Baseline", "baseline_design", "design_for"]
