"""Graph to geometry: the notation, automatic placement and pictures."""
