"""Starting the service, its settings, access, backups and the demo."""
