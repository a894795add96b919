"""One module a command, with its `PURPOSE`, `add_flags` and `execute`.

All of them load for --help, so each imports what is heavy inside `execute`.
"""
