"""The pages. They call the same workflows as the JSON routes. Each module may have a `router`."""
