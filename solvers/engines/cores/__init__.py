"""One search on several cores, with one result however the threads are timed."""
