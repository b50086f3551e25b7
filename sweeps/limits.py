"""The largest study that is accepted. Each limit lies well above real use, and stops a typo quickly."""

MAX_CELLS = 20_000_000
MAX_AXIS_VALUES = 1_000_000
MAX_STEPS = 2_200_000  # twenty years of five-minute prices
MAX_SCENARIOS = 10_000
MAX_QUOTES = 100
MAX_SCENARIO_VALUES = 100_000_000  # steps times series, over all the scenarios
MAX_STATES = 256  # renewable states times price states
MAX_RULES = 1_000  # of energy rates, and of demand charges
MAX_RESERVES = 32
MAX_LEVELS = 10_000
LEAST_TOLERANCE = 1e-8  # a finer fit of a chain's value function exhausts memory
MAX_OUTAGE_HOURS = 720
MAX_POLICY_ROWS = 2_000_000
MAX_SURFACE_BYTES = 500_000_000  # for one cell
MAX_STUDY_BYTES = 4 * 2**20
MAX_UPLOAD_BYTES = 200_000_000  # of one request to the app
