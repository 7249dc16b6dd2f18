"""Elite pools, and the frame of a search that breeds one."""
