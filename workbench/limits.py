"""What visitors may ask of the server. `core.limits` bounds the graphs themselves."""

MESSAGE_CHARACTERS = 4 * 2**20
UPLOAD_BYTES = 256 * 2**20
UNDO_STEPS = 500
UNDO_BYTES = 512 * 2**20
"""The data that only the undo history still holds."""
NUMBERS_UNASKED = 20_000_000
"""A larger run waits for a press of "Run": a mistyped size, or a short link, should not take gigabytes."""
SWEEPS_WHEN_ASKED = 20_000
"""The sweeps allowed by each press of "Run longer"."""
SLIDERS = 24
POSTERIOR_ROWS = 200
SHARED_GRAPHS = 128
"""The built-in graphs whose runs and plots one process keeps for all its visitors."""
SHARED_NUMBERS = 20_000_000
"""The numbers that those runs hold together."""
VISITORS = 100
"""The pages that are open at once, over all the server's processes."""
