"""What a run finds and says, with its types: results, events and the live status."""
