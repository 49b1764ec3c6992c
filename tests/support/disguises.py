"""The same convex problem as someone else would write it. Its optimum changes by a known factor."""

import cvxpy as cp

from emulator import Part

DISGUISES = ("units", "origins", "slack limits", "features")


def disguised(parts, disguise, random):
    """The parts, and the factor on their objective.

    - "units": the objective, each variable, each constraint and each name has a unit from 1e-6 to 1e6.
    - "origins": each variable and each shared name is counted from up to 1e6 away.
    - "slack limits": the parts' first variables have a limit on their sum that is far off, and bounds of 1e9.
    - "features": each entry of a variable or a name has a unit of its own, from 1e-3 to 1e3.
    """
    changes = {}

    def change_of(key, expression):
        """One for a name in all parts."""
        shape = expression.shape if disguise == "features" and not expression.is_complex() else ()
        span = {"units": 6, "features": 3}.get(disguise, 0)
        origin = random.choice([-1, 1]) * 10 ** random.uniform(2, 6) * (disguise == "origins")
        return changes.setdefault(key, (10 ** random.uniform(-span, span, shape), origin))

    factor = 10 ** random.uniform(-6, 6) if disguise == "units" else 1.0
    found = [_rewritten(part, factor, change_of, random if disguise == "units" else None) for part in parts]
    for index, part in enumerate(found if disguise == "slack limits" else ()):
        first = part.problem.variables()[0]
        own = cp.real(first) if first.is_complex() else first
        part.limits = {**part.limits, "slack": cp.sum(own) - 1e6 * (index == 0)}
        part.problem = cp.Problem(part.problem.objective, [*part.problem.constraints, own <= 1e9, own >= -1e9])
    return found, factor


def _rewritten(part, factor, change_of, random):
    variables, rules = {}, []
    for old in part.problem.variables():
        unit, origin = change_of(("variable", old.name()), old)
        new = cp.Variable(old.shape, name=old.name(), hermitian=old.attributes["hermitian"])
        variables[id(old)] = cp.multiply(new - origin, 1 / unit)
        rules += [new >= origin] if old.attributes["nonneg"] else []

    def replaced(node):
        return variables.get(id(node), node) if not node.args else node.copy([replaced(each) for each in node.args])

    for rule in map(replaced, part.problem.constraints):
        unit = 10 ** random.uniform(-6, 6) if random else 1.0
        rules.append(rule.copy([unit * each for each in rule.args]))

    def table(names, has_origin):
        changed = {name: change_of(name, each) for name, each in names.items()}
        return {
            name: cp.multiply(unit, replaced(names[name])) + origin * has_origin
            for name, (unit, origin) in changed.items()
        }

    problem = cp.Problem(factor * replaced(part.problem.objective), rules)
    return Part(problem, table(part.shared, True), table(part.balances, False), table(part.limits, False))
