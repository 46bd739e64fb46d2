"""The notation: the elements of a picture, their measures and their geometry."""
