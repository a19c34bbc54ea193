"""Makes the first run compile every kernel, so that no later solve is slow for needing one more."""

import numpy as np

from hertzline.engines.search.edges import sharpen
from hertzline.engines.search.knots import knot_costs
from hertzline.engines.search.lineup_paths import LineupPaths
from hertzline.engines.search.nodes import Nodes, refine_nodes
from hertzline.engines.search.relaxation import first_charges
from hertzline.engines.search.system import new_scratch
from hertzline.engines.search.tables import Tables
from hertzline.engines.search.windows import Windows, path_keys


def compile_optional_kernels(tables: Tables, nodes: Nodes, windows: Windows) -> None:
    """Call each of them with nothing to do."""
    no_nodes, no_roles = nodes.keeping(np.zeros(len(nodes.all), bool)), tables.choices.held_roles[:0]
    go_on, no_paths = np.zeros(1, np.bool_), LineupPaths(np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    refine_nodes(tables, no_nodes, 1, go_on)
    sharpen(tables, windows, 1, go_on, no_nodes, first_charges(tables.choices), no_paths)
    knot_costs(tables.system, new_scratch(tables.system), no_roles)
    path_keys(tables.choices, no_roles)
