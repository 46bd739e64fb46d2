"""Where nodes go: all at once for Tidy, or one at a time."""
