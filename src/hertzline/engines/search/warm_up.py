"""Makes the first run compile every kernel, so that no later solve is slow for needing one more."""

import numpy as np

from hertzline.engines.search.bounds.knots import knot_costs
from hertzline.engines.search.bounds.nodes import Nodes, refine_nodes
from hertzline.engines.search.guide.edges import sharpen
from hertzline.engines.search.guide.lagrangian import first_charges
from hertzline.engines.search.guide.lineup_paths import LineupPaths
from hertzline.engines.search.pricing.strips import Strips, path_keys
from hertzline.engines.search.tables.build import Tables
from hertzline.engines.search.tables.supply import new_scratch


def compile_optional_kernels(tables: Tables, nodes: Nodes, strips: Strips) -> None:
    """Call each of them with nothing to do."""
    no_nodes, no_roles = nodes.keeping(np.zeros(len(nodes.all), bool)), tables.choices.held_roles[:0]
    go_on, no_paths = np.zeros(1, np.bool_), LineupPaths(np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    refine_nodes(tables, no_nodes, 1, go_on)
    sharpen(tables, strips, 1, go_on, no_nodes, first_charges(tables.choices), no_paths)
    knot_costs(tables.supply, new_scratch(tables.supply), no_roles, 0)
    path_keys(tables.choices, no_roles)
