"""The paper's models, the lessons and ensemble forecasting."""
