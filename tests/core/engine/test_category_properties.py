"""What must hold of every graph that has categories, probabilities or precision matrices."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from core import infer
from core.document import dumps, loads
from tests.core.engine.test_properties import assert_finite
from tests.core.generated import category_recipes


@given(category_recipes(), st.booleans())
def test_beliefs_are_finite(recipe, loopy):
    assert_finite(infer(replace(recipe.build(), loopy=loopy), max_sweeps=20))


@given(category_recipes(), st.booleans())
def test_the_free_energy_never_rises(recipe, accelerate):
    energy = infer(recipe.build(), "joint", 75 if accelerate else 20, accelerate=accelerate).free_energy
    assert np.all(np.diff(energy) <= 1e-9 * (1 + np.abs(energy[1:])))


@given(category_recipes())
def test_saving_and_loading_change_nothing(recipe):
    graph = recipe.build()
    reopened = loads(dumps(graph))
    assert reopened == graph
    assert_array_equal(infer(reopened, iterations=2).free_energy, infer(graph, iterations=2).free_energy)
