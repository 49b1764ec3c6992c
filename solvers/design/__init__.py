"""From the relaxation's matrices, or from fixed directions, to beams that meet every target exactly."""
