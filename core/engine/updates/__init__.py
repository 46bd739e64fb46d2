"""The steps of a sweep: the best belief for one variable, a cluster of links, a tree or a block."""
