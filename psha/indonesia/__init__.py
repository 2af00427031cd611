"""Builds the built-in source model: public data in, the files of `sources/indonesia` out."""

from psha.indonesia.build import build_model

__all__ = ["build_model"]
