"""i-STS, solution-guided search and their hybrid: Beck, Feng and Watson 2011."""
