"""Speed, as ratios measured side by side. docs/benchmarks.md holds the figures."""
