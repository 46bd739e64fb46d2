"""The messages on each edge, and the record of a run that the animation plays."""
