"""k-median and facility location."""
