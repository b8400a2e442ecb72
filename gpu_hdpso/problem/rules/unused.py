"""Name the parts of a problem that can have no effect."""

from collections.abc import Iterator

from gpu_hdpso.problem.constraints import Constraints
from gpu_hdpso.problem.fleet import Fleet
from gpu_hdpso.problem.instance import Instance
from gpu_hdpso.warning import WarningText


def unused_rules(instance: Instance, rules: Constraints, fleet: Fleet) -> Iterator[WarningText]:
    for row in fleet.depots if fleet[0].ends.open else fleet.depots or [0]:
        loads = {"demand": rules.demand, "pickup": rules.pickup}
        names = [name for name, own in loads.items() if own is not None and own[row].any()]
        if rules.skills and rules.skills[row]:
            names.append("need for skills")
        for name in names:
            text = f"The {name} of {instance.label(row)} is not counted, since routes end there."
            yield WarningText(text, "unused-input")
    if rules.priority is not None and not rules.drop:
        yield WarningText("priority has no effect without drop.", "no-effect")
    if not rules.vehicles:
        return
    if rules.has_costs and rules.objective != "total":
        text = f"The vehicles' costs have no effect on the objective {rules.objective}."
        yield WarningText(text, "no-effect")
    if not rules.skills and any(vehicle.skills for vehicle in fleet.kinds):
        text = "The vehicles' skills have no effect, since no stop needs any; give --skills."
        yield WarningText(text, "no-effect")
    if not rules.unit_seconds and any(vehicle.cost_per_hour for vehicle in fleet.kinds):
        text = "Times have no unit here, so cost_per_hour is the cost of one unit of time."
        yield WarningText(text, "guessed-unit")
