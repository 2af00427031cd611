"""What a user describes: sources, recurrence, logic trees, sites and the job."""
