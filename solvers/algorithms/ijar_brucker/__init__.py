"""Brucker's branch and bound, and its guidance by I-JAR (Streeter and Smith 2006)."""
