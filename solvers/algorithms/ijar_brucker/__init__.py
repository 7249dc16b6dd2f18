"""I-JAR, and Brucker's branch and bound under its guidance: Streeter and Smith 2006."""
