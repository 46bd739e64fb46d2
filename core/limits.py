"""Sizes past which a graph is refused before its memory is allocated."""

NODES = 2_000
"""Nodes on the canvas, or in one word there. They must be laid out and drawn."""
EXPANDED_NODES = 20_000
"""Nodes in any graph, with its words expanded."""
WORD_DEPTH = 16
"""Words within words."""
PLATES = 12
"""Plates in a graph."""
PLATE_SIZE = 10_000_000
"""Copies in a plate."""
DIMENSION = 2_000
"""Components of a vector."""
GRID_RESOLUTION = 500
"""Points along a grid's side."""
NAME_LENGTH = 200
"""Characters in a name."""
NOTE_LENGTH = 2_000
"""Characters in a note."""
NUMBERS = 200_000_000
"""Numbers held by a run or a sampler. These are the beliefs and messages, or the kept draws."""
SWEEPS = 100_000
"""Sweeps in a run."""
RECORDED_MESSAGES = 20_000
"""Recorded messages; the run goes on unrecorded."""
DOCUMENT_BYTES = 256 * 2**20
"""A saved graph."""
