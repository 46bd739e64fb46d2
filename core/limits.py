"""Sizes past which a graph is refused before its memory is allocated."""

NODES = 2_000
"""The most nodes on a canvas, where they must be laid out and drawn."""
EXPANDED_NODES = 20_000
"""The most nodes in any graph, with its words expanded."""
WORD_DEPTH = 16
PLATES = 12
PLATE_SIZE = 10_000_000
DIMENSION = 2_000
GRID_RESOLUTION = 500
NAME_LENGTH = 200
NOTE_LENGTH = 2_000
NUMBERS = 200_000_000
"""All the numbers in the beliefs and messages of one run, or in the kept draws of one sampler."""
SWEEPS = 100_000
RECORDED_MESSAGES = 20_000
DOCUMENT_BYTES = 256 * 2**20
