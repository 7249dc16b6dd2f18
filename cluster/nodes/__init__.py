"""Starting, watching and stopping Ray nodes."""
