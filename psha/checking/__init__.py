"""Looking over a job's model without computing it."""
