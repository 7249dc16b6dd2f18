"""Why guidance helps: the two measurements of sections 4.2 and 6.2 of Streeter and Smith 2006."""
