"""How much a file may hold. Each limit is far above real use, and is checked before the work."""

MAX_FILE_BYTES = 128 * 2**20
MAX_WORKBOOK_BYTES = 32 * 2**20  # unpacked; about 700,000 cells
MAX_TOML_BYTES = 4 * 2**20
MAX_LINES = 2_000_000
MAX_LINE_CHARACTERS = 2_000_000  # an MDM header lists every frequency on one line
MAX_COLUMNS = 1_000
MAX_CELLS = 8_000_000  # in one table
MAX_POINTS = 200_000  # frequencies in one sweep, or rows in one table
MAX_BIASES = 20_000
MAX_FREQUENCY_HZ = 1e13
