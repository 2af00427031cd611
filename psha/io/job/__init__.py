"""Our own job format: jobs, source files and logic trees, read and written."""
