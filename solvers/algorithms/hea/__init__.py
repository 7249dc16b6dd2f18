"""The hybrid evolutionary algorithm: Cheng, Peng and Lü 2013."""
