"""Redundant channels. Internal."""
