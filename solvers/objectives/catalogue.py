"""The objectives by name."""

from solvers.objectives.base import LeastPower, Objective
from solvers.objectives.max_min import MaxMinHarvest, MaxMinSinr
from solvers.objectives.sums import SumHarvest, SumRate

_ALL: tuple[type[Objective], ...] = (LeastPower, MaxMinSinr, MaxMinHarvest, SumHarvest, SumRate)
OBJECTIVES = {each.name: each for each in _ALL}
