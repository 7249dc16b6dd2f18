"""The hybrid of i-STS and solution-guided search."""
