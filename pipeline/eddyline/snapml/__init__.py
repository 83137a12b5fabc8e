"""A stand-in for the class of the same name in Snap ML."""

from eddyline.snapml.preprocessor import GraphFeaturePreprocessor

__all__ = ["GraphFeaturePreprocessor"]
