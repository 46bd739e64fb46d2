"""Message passing on any proper graph."""
