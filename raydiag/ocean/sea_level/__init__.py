"""Looking for the waves in a record of sea-surface height."""
