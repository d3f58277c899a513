"""The side-by-side run of bench/compare. docs/performance.md gives its method."""
