"""What the connectors to running ERPs share: from records to a request, and from a result to drafts."""
