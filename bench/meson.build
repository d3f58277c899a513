# Google Benchmark cases.
