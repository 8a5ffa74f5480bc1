"""eipwatch: flags the assets whose failures have sped up."""
