"""One run on several cores."""
