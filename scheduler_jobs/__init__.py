"""Campaigns: specification, coordinator, store and command line."""
