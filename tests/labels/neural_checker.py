"""Score a row of actions from a data set's arrays, with no code of the product's."""

import numpy as np

SLACK = 1e-5


def cost_of(arrays, index, actions):
    """Assert every rule."""
    own = {name: np.asarray(array[index], float) for name, array in arrays.items()}
    points = np.vstack([own["depot"], own["locs"]]) if "depot" in own else own["locs"]
    stops = len(points) - 1

    def by_stop(name):
        return np.concatenate([[0], own.get(name, np.zeros(stops))[-stops:]])

    def number(name, default):
        return own[name].item() if name in own else default

    delivered = by_stop("demand") + by_stop("demand_linehaul")
    collected = by_stop("demand_backhaul")
    capacity = number("capacity", number("vehicle_capacity", 1))
    is_open = number("open_route", False)
    routes = [own[own > 0] for own in np.split(actions, np.flatnonzero(actions == 0))]
    routes = [route for route in routes if route.size]
    served = np.sort(actions[actions > 0])
    total = 0
    for route in routes:
        path = [0, *route] if is_open else [0, *route, 0]
        legs = np.linalg.norm(np.diff(points[path], axis=0), axis=1)
        total += legs.sum()
        assert legs.sum() <= number("distance_limit", number("max_length", np.inf)) + SLACK
        changes = np.concatenate([[0], (collected - delivered)[route]]).cumsum()
        assert (delivered[route].sum() + changes).max() <= capacity + SLACK
        if number("backhaul_class", 1) == 1:
            assert not delivered[route][collected[route].cumsum() > 0].any()
        time = 0
        for row, leg in zip(path[1:], legs, strict=True) if "time_windows" in own else ():
            opens, closes = own["time_windows"][row]
            time = max(time + leg / number("speed", 1), opens)
            assert time <= closes + SLACK
            time += by_stop("service_time")[row]
    if "prize" in own:
        assert len(routes) <= 1
        assert len(set(served)) == len(served)
        return -by_stop("prize")[served].sum()
    assert served.tolist() == list(range(1, stops + 1))
    return total
