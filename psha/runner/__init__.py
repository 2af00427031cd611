"""Running a job: tiles on threads or a cluster, checkpoints, and the check of resources."""
