"""What the theories and algorithms of `sdlib` are given, as plain arrays and functions."""
