"""The mathematics of Jan B. Smith's Event Interval Probability: arrays in, numbers out."""

from app.eip.probability_map import ProbabilityMap, probability_map

__all__ = ["ProbabilityMap", "probability_map"]
