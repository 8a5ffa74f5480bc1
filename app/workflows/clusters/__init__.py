"""Clusters: looking for them, and describing them."""
