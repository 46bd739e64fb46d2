"""What one visitor may ask of the server. `core.limits` bounds the graphs themselves."""

MESSAGE_CHARACTERS = 4 * 2**20
UPLOAD_BYTES = 256 * 2**20
UNDO_STEPS = 500
UNDO_BYTES = 512 * 2**20
"""The data that only the undo history still holds."""
