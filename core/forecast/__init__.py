"""Blend forecasters' predictions into one forecast with intervals, and learn whom to trust when."""

from core.forecast.comparison import Outcome, compare
from core.forecast.ensemble import MODELS, Ensemble, fit, parameter_count
from core.forecast.example import example_rows
from core.forecast.prediction import Estimate, Forecast, Scores, coverage, score
from core.forecast.rows import ForecastError, Rows
from core.forecast.saving import load_ensemble, save_ensemble
from core.forecast.series import Experts, Split, from_series

__all__ = [
    "MODELS",
    "Ensemble",
    "Estimate",
    "Experts",
    "Forecast",
    "ForecastError",
    "Outcome",
    "Rows",
    "Scores",
    "Split",
    "compare",
    "coverage",
    "example_rows",
    "fit",
    "from_series",
    "load_ensemble",
    "parameter_count",
    "save_ensemble",
    "score",
]
