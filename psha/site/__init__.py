"""A site study: every result for one site, and its report."""
