"""Files: mu values, saved states and journals."""
