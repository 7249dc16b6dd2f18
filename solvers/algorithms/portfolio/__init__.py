"""The portfolio behind `auto`, on one core or on several."""
