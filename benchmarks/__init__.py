"""Speed and memory beside the baselines. Run by hand, with `make benchmarks`."""
