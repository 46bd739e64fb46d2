"""A fitted ensemble as versioned JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from core import write_atomically
from core.forecast.auto import without_novelty
from core.forecast.ensemble import Ensemble, method_of
from core.forecast.many_series import ManySeries
from core.forecast.method import State
from core.forecast.rows import Array, ForecastError, Rows, Shapes
from core.forecast.series import (
    EXPERTS,
    FEATURE_KINDS,
    MAX_HORIZON,
    MAX_WINDOW,
    NEURAL_EXPERTS,
    Experts,
    learner_of,
)

FORMAT = "factor-workbench ensemble"
VERSION = 3
"""Version 2 added novelty to `auto`. Version 3 added `drifting` and many series, and is written only for those."""
MAX_BYTES = 256 * 2**20
MAX_NAMES = 5_000
MAX_SERIES = 1_000_000

T = TypeVar("T")


def save_ensemble(ensemble: Ensemble, path: Path | str) -> None:
    """Write an ensemble as JSON.

    The file has version 3 if the ensemble is `drifting` or has many series, and version 2 otherwise.
    """
    write_atomically(Path(path), ensemble_text(ensemble).encode())


def load_ensemble(source: Path | str | bytes) -> Ensemble:
    """Read an ensemble from a path or bytes.

    Files of versions 1 and 2 forecast as they did when they were saved.
    """
    document = _document(source)
    try:
        ensemble = _ensemble(document)
        _validate(ensemble)
    except ForecastError:
        raise
    except KeyError as error:
        raise _damaged(f"{error} is missing") from None
    except (ValueError, TypeError, IndexError, ArithmeticError):
        raise _damaged("its numbers give no forecast") from None
    return ensemble


def ensemble_text(ensemble: Ensemble) -> str:
    """One line for each field."""
    many = ensemble.series or (ensemble.experts and ensemble.experts.series)
    version = VERSION if many or ensemble.learns_online else 2
    document = {"format": FORMAT, "version": version} | _plain(ensemble)
    if version == 2:
        del document["series"]
        if ensemble.experts:
            document["experts"] = {key: value for key, value in _plain(ensemble.experts).items() if key != "series"}
    lines = (f'"{key}": {json.dumps(value, default=_plain, allow_nan=False)}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return {"shape": value.shape, "values": np.ravel(value).tolist()}
    return {part.name: getattr(value, part.name) for part in fields(value)}


def _damaged(cause: str) -> ForecastError:
    return ForecastError(f"The saved ensemble is damaged: {cause}. Fit and save it again.")


def _document(source: Path | str | bytes) -> dict[str, Any]:
    try:
        if (len(source) if isinstance(source, bytes) else Path(source).stat().st_size) > MAX_BYTES:
            raise ForecastError(
                f"A saved ensemble may be at most {MAX_BYTES // 2**20} MiB. Fit it on fewer series or columns."
            )
        content = source if isinstance(source, bytes) else Path(source).read_bytes()
    except OSError as error:
        raise ForecastError(f"Cannot read “{source!s}”: {error.strerror}. Check the path.") from None
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise _damaged(f"it stops being JSON at line {error.lineno}, column {error.colno}") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ForecastError("The file is not a saved ensemble. Choose one that was saved from a forecast.")
    if (version := _field(document, "version", int)) not in range(1, VERSION + 1):
        raise ForecastError(
            f"The ensemble was saved as version {version}, and this is {VERSION}. Update the workbench."
        )
    return document


def _field(document: Mapping[str, Any], key: str, kind: type[T]) -> T:
    if type(value := document.get(key)) is not kind:
        raise _damaged(f"“{key}” is missing or of the wrong kind")
    return value


def _texts(document: Mapping[str, Any], key: str, most: int = MAX_NAMES) -> tuple[str, ...]:
    texts = _field(document, key, list)
    if len(texts) > most:
        raise ForecastError(
            f"The saved ensemble is too large: it has {len(texts):,} “{key}”, and the limit is {most:,}. "
            "Fit it with fewer."
        )
    if not all(isinstance(text, str) for text in texts):
        raise _damaged(f"“{key}” is not a list of texts")
    return tuple(text.encode(errors="replace").decode() for text in texts)


def _array(document: Mapping[str, Any], key: str) -> Array:
    stored = _field(document, key, dict)
    values = _field(stored, "values", list)
    if not all(type(value) in (int, float) for value in values) or not np.isfinite(np.array(values, float)).all():
        raise _damaged(f"“{key}” holds something other than numbers")
    shape = _field(stored, "shape", list)
    if len(shape) > 3 or not all(type(size) is int and size >= 0 for size in shape) or math.prod(shape) != len(values):
        raise _damaged(f"the values of “{key}” do not fill its shape")
    return np.array(values, float).reshape(shape)


def _check_shapes(arrays: Mapping[str, Array], shapes: Shapes) -> None:
    """Refuse odd shapes before any arithmetic, in which small arrays could broadcast to a vast one."""
    for name, wanted in shapes.items():
        found = arrays[name].shape
        if len(found) != len(wanted) or any(
            size not in (actual, -1) for actual, size in zip(found, wanted, strict=True)
        ):
            raise _damaged(f"“{name}” has the shape {found}, which does not fit the names")


def _arrays(document: Mapping[str, Any], key: str) -> dict[str, Array]:
    stored = _field(document, key, dict)
    return {name: _array(stored, name) for name in stored}


def _ensemble(document: dict[str, Any]) -> Ensemble:
    method_of(model := _field(document, "model", str))
    state: State = _arrays(document, "state")
    if document["version"] == 1 and model == "auto":
        state = without_novelty(state)
    return Ensemble(
        model,
        _field(document, "paper", bool),
        _texts(document, "expert_names"),
        _texts(document, "target_names"),
        _texts(document, "feature_names"),
        state,
        _field(document, "converged", bool),
        _texts(document, "notes"),
        None if document.get("experts") is None else _experts(_field(document, "experts", dict)),
        None if document.get("series") is None else _series(_field(document, "series", dict)),
    )


def _series(stored: dict[str, Any]) -> ManySeries:
    arrays = (_array(stored, part.name) for part in fields(ManySeries)[2:])
    series = ManySeries(_field(stored, "column", str), _texts(stored, "names", MAX_SERIES), *arrays)
    positive = series.scale, series.relative_scale, series.variance_factor
    if len(set(series.names)) != len(series.names) or not all((values > 0).all() for values in positive):
        raise _damaged("“series” repeats a name or has a scale that is not positive")
    return series


def _experts(stored: dict[str, Any]) -> Experts:
    weights = _field(stored, "weights", dict)
    experts = Experts(
        _texts(stored, "names"),
        _field(stored, "features", str),
        _texts(stored, "targets"),
        _texts(stored, "covariates"),
        _field(stored, "window", int),
        _field(stored, "horizon", int),
        _array(stored, "centre"),
        _array(stored, "spread"),
        {name: _arrays(weights, name) for name in weights},
        _texts(stored, "series", MAX_SERIES) if "series" in stored else (),
    )
    known = set(experts.names) <= {*EXPERTS, *NEURAL_EXPERTS} and experts.features in FEATURE_KINDS
    if not (known and 2 <= experts.window <= MAX_WINDOW and 1 <= experts.horizon <= MAX_HORIZON):
        raise _damaged("“experts” has an unknown expert, window or horizon")
    channels = len(experts.targets) + len(experts.covariates)
    units = (len(experts.series), channels) if experts.series else (channels,)
    _check_shapes(vars(experts), {"centre": units, "spread": units})
    for name in (*experts.names, experts.features):
        _check_shapes(experts.weights[name], learner_of(name).shapes(channels, experts.window, len(experts.targets)))
    return experts


def _validate(ensemble: Ensemble) -> None:
    """Check the shapes and forecast a few blank rows, which uses every array as a real table would."""
    names = ensemble.expert_names, ensemble.target_names, ensemble.feature_names
    experts, dimensions, features = map(len, names)
    _check_shapes(ensemble.state, {"heard": (experts,)})
    active = int(np.count_nonzero(ensemble.state["heard"]))
    _check_shapes(ensemble.state, method_of(ensemble.model).shapes(ensemble.state, active, dimensions, features))
    if many := ensemble.series:
        count = len(many.names)
        shapes = dict.fromkeys(("scale", "relative_scale"), (count, dimensions))
        shapes |= dict.fromkeys(("trust", "trust_var", "corrected_trust_var"), (count, active))
        _check_shapes(vars(many), {**shapes, "variance_factor": (count,)})
    with np.errstate(all="ignore"):
        if made := ensemble.experts:
            blank = (np.zeros((made.window, len(columns))) for columns in (made.targets, made.covariates))
            rows = made.rows(*({made.series[0]: zeros} if made.series else zeros for zeros in blank))
        else:
            rows = Rows(np.zeros((experts, 3, dimensions)), None, np.full((3, features), np.nan), *names)
        forecast = ensemble.predict(rows.labelled([many.names[0]] * len(rows) if many else None, None))
    if not (np.isfinite(forecast.mean).all() and (forecast.std >= 0).all() and ensemble.parameters):
        raise ValueError
