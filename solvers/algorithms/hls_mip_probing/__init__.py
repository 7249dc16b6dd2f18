"""HLS, MIP, ProbePlus and CRS-Root for earliness/tardiness costs: Beck and Refalo 2002."""
