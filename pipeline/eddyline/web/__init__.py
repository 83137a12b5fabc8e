"""HTTP: the investigator's page, and scoring for a caller that waits for the answer."""
