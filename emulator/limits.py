"""Sizes past which input is refused, before the time or the memory is spent."""

PAIRS = 2000  # of Tx, and of receivers
ANTENNAS = 1024
COEFFICIENTS = 2**25  # receivers * Tx * antennas
COUPLED_LINKS = 100_000
MATRIX_ORDER = 32  # of a Tx's W, after the reduction to its channels' span
CELL_ENTRIES = 4096  # of all the matrices of one Tx
NODES = 10_000
LINKS = 100_000
PARTS = 2000
COUPLED_NUMBERS = 100_000  # in the shared expressions and balances of one part
FAULTS = 1000
CANDIDATES = 10_000
SEEDS = 2**63
SCENARIO_BYTES = 2**21
CHANNEL_BYTES = 2**30  # unpacked
GZIP_BYTES = 2**28  # unpacked
LONGEST_TIME = 1e6  # seconds
TEXT_BYTES = 2**25  # a topology, a trace, or channels as CSV
TEXT_LINES = 10**6
COLUMNS = 20_000
VARIABLES = 100_000  # and cells
NESTING = 32
GRID_POINTS = 10_000
SWEEP_ROWS = 10**7
PRICED_TRANSMITTERS = 64  # in a group under price coordination
SCHEMES = 32  # baselines, and metrics
