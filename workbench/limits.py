"""What visitors may ask of the server. `core.limits` bounds the graphs themselves."""

MESSAGE_CHARACTERS = 4 * 2**20
"""Characters in a page's message, uploads aside."""
UPLOAD_BYTES = 256 * 2**20
"""An upload."""
UNDO_STEPS = 500
"""Steps to undo; the oldest are forgotten."""
UNDO_BYTES = 512 * 2**20
"""Data that only those steps hold."""
NUMBERS_UNASKED = 20_000_000
"""Numbers in a run that starts by itself.

A larger run waits for a press of "Run": a mistyped size, or a short link, should not take gigabytes.
"""
SWEEPS_WHEN_ASKED = 20_000
"""Sweeps for each press of "Run longer"."""
SLIDERS = 24
"""Sliders shown."""
POSTERIOR_ROWS = 200
"""Rows shown in the table of posteriors."""
SHARED_GRAPHS = 128
"""Built-in graphs whose runs visitors share. Each process keeps those runs and their plots."""
SHARED_NUMBERS = 20_000_000
"""Numbers that those runs hold together."""
VISITORS = 100
"""Pages open at once, by default. The count is over all the server's processes."""
