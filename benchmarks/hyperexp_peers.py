"""The same pools for RePyability and Storm. Each gives its seconds and its result."""

import tempfile
from pathlib import Path
from time import perf_counter

from ninefold.pools.problem import Problem


def repyability_availability(problem: Problem, half_width: float) -> tuple[float, float]:
    import surpyval
    from repyability import RepairableRBD

    rules, lifetime, repair = problem.rules, problem.lifetime, problem.repair
    group = {
        "reliability": surpyval.Weibull.from_params([lifetime.scale, lifetime.shape]),
        "repairability": surpyval.Gamma.from_params([repair.shape, 1 / repair.scale]),
        "standby": {"units": rules.units + rules.spares, "k": rules.units},
    }
    diagram = RepairableRBD([("in", "pool"), ("pool", "out")], {"pool": group}, repair_crews=1)
    # Runs this long keep the all-new start from biasing the mean by more than the half-width.
    length, started = 20_000.0, perf_counter()
    result = diagram.availability(length, mc_samples=30, tolerance=half_width, seed=1)
    return perf_counter() - started, float(result.mean_availability_interval().estimate)


def storm_erlang_pool(problem: Problem) -> tuple[float, float, float, int]:
    """Seconds, the unavailability, the MTTF and the number of states."""
    import stormpy

    rules, lifetime, repair = problem.rules, problem.lifetime, problem.repair
    phases, stages, spares = lifetime.phase_count, repair.phase_count, rules.spares
    age, mend, last = 1 / lifetime.scale, 1 / repair.scale, f"a{phases - 1}"
    lines = [f"a{i} : [0..{rules.units}] init {rules.units * (i == 0)};" for i in range(phases)]
    lines += [f"k : [0..{rules.top}] init 0;", f"r : [0..{stages - 1}] init 0;"]
    lines += [
        f"<> a{i} > 0 -> a{i} * {age!r} : (a{i}' = a{i} - 1) & (a{i + 1}' = a{i + 1} + 1);"
        for i in range(phases - 1)
    ]
    failure = f"{last} * {age!r} : ({last}' = {last} - 1) & (k' = k + 1)"
    lines += [
        f"<> {last} > 0 & k < {spares} -> {failure} & (a0' = a0 + 1);",
        f"<> {last} > 0 & k >= {spares} -> {failure};",
        f"<> k > 0 & r < {stages - 1} -> {mend!r} : (r' = r + 1);",
        f"<> k > 0 & k <= {spares} & r = {stages - 1} -> {mend!r} : (r' = 0) & (k' = k - 1);",
        f"<> k > {spares} & r = {stages - 1} -> {mend!r} : (r' = 0) & (k' = k - 1) & (a0' = a0 + 1);",
    ]
    with tempfile.TemporaryDirectory() as folder:
        text = "\n".join(["ctmc", "module pool", *lines, "endmodule", f'label "down" = k > {spares};'])
        (path := Path(folder) / "pool.sm").write_text(text)
        program = stormpy.parse_prism_program(path)
    settings, started = stormpy.Environment(), perf_counter()
    model, values = stormpy.build_model[float](program), []
    for formula in ('LRA=? ["down"]', 'T=? [F "down"]'):
        wanted = stormpy.parse_property(formula, context=program)
        result = stormpy.model_checking(model, wanted, only_initial_states=True, environment=settings)
        values.append(float(result.get_value(model.initial_states[0])))
    return perf_counter() - started, *values, model.nr_states
