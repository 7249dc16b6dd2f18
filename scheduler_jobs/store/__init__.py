"""Campaigns in PostgreSQL: submitting, leasing, writing and reading them."""
