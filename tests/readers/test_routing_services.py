"""The replies of routing services and VROOM's input are read."""

import numpy as np
import pytest

from gpu_hdpso import InputError, load, solve

TIMES = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def google(failure):
    cells = [
        [
            {"status": "OK", "duration": {"value": t}, "duration_in_traffic": {"value": 2 * t}}
            for t in row
        ]
        for row in TIMES
    ]
    cells[0][1] = failure or cells[0][1]
    places = {f"{end}_addresses": list("ABC") for end in ("origin", "destination")}
    return places | {"status": "OK", "rows": [{"elements": row} for row in cells]}


def routes(failure):
    cells = [
        {"originIndex": a, "destinationIndex": b, "duration": f"{t}s"}
        for (a, b), t in np.ndenumerate(TIMES)
    ]
    return [cells[0], *([{"destinationIndex": 1} | failure] if failure else []), *cells[2:]]


def test_googles_time_in_traffic_is_a_choice():
    assert "--columns duration_in_traffic" in load(google(None)).origin.summary
    assert (load(google(None), columns="duration_in_traffic").matrix == 2 * np.array(TIMES)).all()


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (google({"status": "ZERO_RESULTS"}), "ZERO_RESULTS"),
        (routes({"condition": "ROUTE_NOT_FOUND"}), "ROUTE_NOT"),
    ],
)
def test_no_route_is_forbidden_and_quoted(caplog, reply, reason):
    assert load(reply).matrix[0, 1] == np.inf
    assert reason in caplog.text


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (google({"status": "NOT_FOUND"}), "'A' to 'B'.*NOT_FOUND"),
        (google(None) | {"status": "OVER_QUERY_LIMIT", "rows": []}, "OVER_QUERY_LIMIT"),
        (routes({"status": {"code": 4, "message": "Deadline exceeded"}}), "Deadline exceeded"),
        (routes(None), "nothing"),
        ([{"error": {"code": 400, "message": "Bad key"}}], "Bad key"),
        ({"message": "Cannot find point 2", "hints": [{"point_index": 2}]}, "Cannot find point 2"),
        ({"status": "processing"}, "processing"),
    ],
)
def test_a_services_error_is_quoted(reply, reason):
    with pytest.raises(InputError, match=reason):
        load(reply)


def test_graphhoppers_weights_and_its_batch_wrapper():
    assert load({"weights": TIMES}).matrix.tolist() == TIMES
    reply = {
        "status": "finished",
        "solution": {"times": np.transpose(TIMES).tolist(), "weights": TIMES},
    }
    assert load(reply).matrix.T.tolist() == load(reply, columns="weights").matrix.tolist() == TIMES


def test_vroom_stops_are_the_rows_that_it_names(caplog):
    table = np.arange(25).reshape(5, 5)
    document = {
        "vehicles": [{"id": 1, "start_index": 4, "end_index": 4}],
        "jobs": [
            {"id": 7, "location_index": 0},
            {"id": 8, "location_index": 2, "description": "Mill"},
        ],
        "matrices": {"car": {"durations": table.tolist()}},
    }
    instance = load(document)
    assert instance.matrix.tolist() == [[0, 20, 22], [4, 0, 2], [14, 10, 0]]
    assert not caplog.text
    assert instance.names == ("start", "job 7", "Mill")
    document["vehicles"][0]["end_index"] = 1
    assert solve(document, strategy="edge").stops[::3] == ["start", "end"]
    assert not caplog.text
    located = {
        "vehicles": [{"start": [2, 48], "end": [2, 48]}],
        "jobs": [{"id": 1, "location": [3, 49]}],
    }
    assert load(located).coordinates.tolist() == [[48, 2], [49, 3]]


def test_vroom_jobs_at_one_location_are_each_a_stop_and_limits_are_rules():
    document = {
        "vehicles": [{"start": [2, 48], "end": [2, 48], "max_travel_time": 60, "max_distance": 9}],
        "jobs": [{"id": job, "location": [3, 49]} for job in (1, 2)],
    }
    instance = load(document)
    assert list(instance.names) == ["start", "job 1", "job 2"]
    assert "'max_travel_time' is ignored" in instance.warnings[0]
    assert instance.declared.constraints.vehicles[0].max_length == 0.009
    with pytest.raises(InputError, match="no jobs"):
        load(document | {"jobs": []})
