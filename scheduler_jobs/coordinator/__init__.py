"""Hands a campaign's runs to actors, checks what comes back, and stores it."""
