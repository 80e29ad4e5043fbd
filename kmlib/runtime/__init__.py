"""What the rest needs of the machine: compiled kernels, ordered sums, threads, memory and whole files."""
