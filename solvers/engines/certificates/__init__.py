"""From what the learning searches note down to a certificate of their bound."""
