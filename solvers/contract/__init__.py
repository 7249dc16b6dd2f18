"""What a solver is: parameters, limits, the ledger, events and checkpoints."""
