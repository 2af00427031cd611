"""The fast path: spread rates over nodes, and evaluate the GMPEs once for each node.

docs/fast-path.md has the design. A constant that is called empirical has no derivation: only trial
against the exact path supports it, so repeat that trial after changing it.
"""
