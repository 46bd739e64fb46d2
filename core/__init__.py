"""Factor graphs of five letters: build, check, infer, save. docs/reference/python.md is the reference."""

from core.building.decision_trees import Leaf, Split, decision_tree
from core.building.model import Handle, Model
from core.checking import check
from core.distributions.beliefs import (
    Beta,
    Categorical,
    Dirichlet,
    Discrete,
    Gamma,
    Gaussian,
    LogNormal,
    Mixture,
    Point,
    Wishart,
)
from core.distributions.messages import GammaMessage, GaussianMessage, LogGammaMessage, LogNormalMessage
from core.document import load, save
from core.engine.inspection.trace import Step, Trace
from core.files import write_atomically
from core.graph import Edge, Graph, Node, Note, Port, Word, WordPort
from core.graph.data import Columns, Data, Grid, Slider
from core.inference.posterior import Posterior
from core.inference.result import Result
from core.inference.run import infer
from core.problems import Cancelled, GraphError, Problem
from core.sampling.sampler import Samples, sample
from core.words.vocabulary import PI, ROUTER

__all__ = [
    "PI",
    "ROUTER",
    "Beta",
    "Cancelled",
    "Categorical",
    "Columns",
    "Data",
    "Dirichlet",
    "Discrete",
    "Edge",
    "Gamma",
    "GammaMessage",
    "Gaussian",
    "GaussianMessage",
    "Graph",
    "GraphError",
    "Grid",
    "Handle",
    "Leaf",
    "LogGammaMessage",
    "LogNormal",
    "LogNormalMessage",
    "Mixture",
    "Model",
    "Node",
    "Note",
    "Point",
    "Port",
    "Posterior",
    "Problem",
    "Result",
    "Samples",
    "Slider",
    "Split",
    "Step",
    "Trace",
    "Wishart",
    "Word",
    "WordPort",
    "check",
    "decision_tree",
    "infer",
    "load",
    "sample",
    "save",
    "write_atomically",
]
