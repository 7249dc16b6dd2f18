"""What a report of a shipped experiment opens with: its paper's tables and figures, ours beside theirs."""
