"""Making graphs in Python."""
