"""One file for each kind of plot. Each has `make(fitted, chosen)`, which gives a `Plot`."""
