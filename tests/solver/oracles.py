"""The model as mathematical programs, for solvers that share no code with ours."""

import itertools

import clarabel
import numpy as np
from scipy import optimize, sparse


def _program(case):
    """Maximize gain·z − curvature·z² over z = (bought, sold, level) at each node of the scenario tree."""
    a, q = case.reward()
    if case.transition is None:
        parent, chance, last = np.arange(case.steps) - 1, np.ones(case.steps), np.array([case.steps - 1])
    else:
        states = range(len(case.start))
        paths = [path for t in range(case.steps) for path in itertools.product(states, repeat=t + 1)]
        number = {path: i for i, path in enumerate(paths)}
        parent = np.array([number.get(path[:-1], -1) for path in paths])
        chance = np.array([case.start[p[0]] * case.transition[p[:-1], p[1:]].prod() for p in paths])
        last = np.flatnonzero([len(path) == case.steps for path in paths])
        at = [len(path) - 1 for path in paths], [path[-1] for path in paths]
        a, q = a[at], q[at]
    nodes, initial = len(parent), case["initial_level"] * case["capacity"]
    children, eye = np.flatnonzero(parent >= 0), sparse.eye(nodes)
    carried = sparse.csr_matrix(
        (np.full(len(children), case.keep), (children, parent[children])), (nodes, nodes)
    )
    balance = sparse.hstack(
        [-case["charge_efficiency"] * eye, eye / case["discharge_efficiency"], eye - carried]
    )
    lower, upper = (
        np.zeros((3, nodes)),
        np.repeat([[case.limit], [case.limit], [case["capacity"]]], nodes, axis=1),
    )
    lower[2, last] = upper[2, last] = initial
    gain = np.r_[-a * chance, (a - case["wear_cost"]) * chance, np.zeros(nodes)]
    curvature = np.r_[q * chance, q * chance, np.zeros(nodes)]
    return gain, curvature, balance, (parent < 0) * case.keep * initial, lower.ravel(), upper.ravel()


def linear_program(case):
    """Right for positive prices and no impact."""
    gain, _, balance, start, lower, upper = _program(case)
    return -optimize.linprog(-gain, A_eq=balance, b_eq=start, bounds=np.c_[lower, upper]).fun


def mixed_integer_program(case):
    """Right for any prices and no impact: a binary for each node forbids buying and selling at once."""
    gain, _, balance, start, lower, upper = _program(case)
    nodes = len(start)
    eye, none = sparse.eye(nodes), sparse.csr_matrix((nodes, nodes))
    constraints = [
        optimize.LinearConstraint(sparse.hstack([balance, none]), start, start),
        optimize.LinearConstraint(sparse.hstack([eye, none, none, -case.limit * eye]), ub=0),
        optimize.LinearConstraint(sparse.hstack([none, eye, none, case.limit * eye]), ub=case.limit),
    ]
    result = optimize.milp(
        -np.r_[gain, np.zeros(nodes)],
        constraints=constraints,
        integrality=np.repeat([0, 1], [3 * nodes, nodes]),
        bounds=optimize.Bounds(np.r_[lower, np.zeros(nodes)], np.r_[upper, np.ones(nodes)]),
        options={"mip_rel_gap": 0},
    )
    return -result.fun


def quadratic_program(case, buys=None):
    """Right for positive marginal prices, or once `buys` has fixed each node's side. −inf if infeasible."""
    gain, curvature, balance, start, lower, upper = _program(case)
    if buys is not None:
        upper[: 2 * len(buys)] *= np.r_[buys, 1 - np.array(buys)]
    settings, eye = clarabel.DefaultSettings(), sparse.eye(len(gain))
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    solution = clarabel.DefaultSolver(
        sparse.diags(2 * curvature, format="csc"),
        -gain,
        sparse.vstack([balance, eye, -eye], format="csc"),
        np.r_[start, upper, -lower],
        [clarabel.ZeroConeT(len(start)), clarabel.NonnegativeConeT(2 * len(gain))],
        settings,
    ).solve()
    return -solution.obj_val if "Solved" in str(solution.status) else -np.inf


def brute_force(case):
    """Right for everything: the best quadratic program over every choice of side at every node."""
    nodes = len(_program(case)[3])
    return max(quadratic_program(case, buys) for buys in itertools.product([0, 1], repeat=nodes))
