"""Cases: the alerts that an investigator would handle together."""
