"""Speed and accuracy, measured side by side. docs/figures.md holds the figures."""
