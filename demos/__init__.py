"""The paper's models, the lessons and the examples."""
