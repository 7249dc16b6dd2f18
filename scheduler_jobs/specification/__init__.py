"""What a campaign is to run, from a file or from flags, checked before anything starts."""
