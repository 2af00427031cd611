"""The fast path: spread rates over nodes, and evaluate the GMPEs once for each node."""
