"""Beliefs, messages, and the projections that turn a product of messages into a belief."""
