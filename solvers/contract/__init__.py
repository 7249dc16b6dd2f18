"""What every solver offers, and the run that drives one."""
