"""The light-weight model with conflict-directed search: Grimes and Hebrard 2015."""
