"""Moves results in and out of a database: backups, exports, deleting and renaming."""
