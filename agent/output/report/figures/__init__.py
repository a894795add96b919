"""One figure a file. Each draws with Matplotlib objects alone, so that any thread may."""
