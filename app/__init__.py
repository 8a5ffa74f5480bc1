"""eipwatch: flags the assets whose failures have sped up."""

VERSION = "0.3.0"
