"""Clusters: more failures than usual across several assets. docs/method.md gives the method."""
