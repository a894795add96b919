"""Everything that docs/ quotes as measured. `python -m benchmarks --help` lists the parts."""
