"""The page works in a real browser, on a phone too."""

import os
import shutil

import numpy as np
import pytest
from generated import uniform

from gpu_hdpso import (
    save,
    shortest_route,
    solve,
)

AWKWARD = ["=1+1", "</script><img src=x onerror=alert(1)>", "#N/A", "@@DATA@@ $x$"]


@pytest.fixture
def route(write):
    rows = zip(AWKWARD, ("01234", "5", "6", "7"), (0, 3, 3, 0), (0, 0, 4, 4), strict=True)
    text = "name,zip,x,y\n" + "".join(f"{name},{code},{x}km,{y}km\n" for name, code, x, y in rows)
    return shortest_route(write(text, "<b>.csv"))


@pytest.fixture(scope="module")
def browser():
    """In CI a missing browser is a failure and not a skip."""
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, tmp_path):
    page = browser.new_page(offline=True)
    events = []
    for event in ("pageerror", "dialog", "console"):
        page.on(event, lambda what: events.append(what))
    page.on("request", lambda request: request.url.startswith("file:") or events.append(request))

    def open_page(result):
        path = tmp_path / "route.html"
        save(result, path)
        page.goto(path.as_uri())
        return page

    yield open_page
    assert not events


@pytest.mark.slow
def test_the_page_shows_names_as_text_and_pans_and_zooms(opened, route):
    page = opened(route)
    assert page.inner_text("h1") == "<b>"
    assert "14 km, proved shortest" in page.inner_text("header")
    assert page.locator("td:nth-child(2)").all_inner_texts() == route.stops
    picture = lambda: page.evaluate("document.querySelector('canvas').toDataURL()")  # noqa: E731
    seen = [picture()]
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(350, 320)
    page.mouse.up()
    seen.append(picture())
    for target in ("#in", ".step >> nth=1"):
        page.click(target)
        seen.append(picture())
    scale = page.evaluate("view.scale")
    page.dispatch_event("canvas", "wheel", {"deltaY": -400})
    assert len(set(seen)) == 4
    assert page.evaluate("view.scale") == pytest.approx(scale * np.e)
    page.click("#fit")
    assert page.evaluate("view.scale") == pytest.approx(scale / 2)


@pytest.mark.slow
def test_the_page_of_a_long_route_and_of_a_matrix(opened):
    page = opened(solve(uniform(20_000), strategy="edge", particles=1, iterations=1))
    page.click("#more")
    assert page.locator("tbody tr").count() == 2000
    page = opened(shortest_route([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]))
    assert page.locator("tbody tr").count() == 4
    assert not page.is_visible("canvas")


@pytest.mark.slow
def test_a_driver_gets_one_route_with_addresses_and_links_on_a_phone(opened, write):
    rows = [
        "name,lat,lon,address,phone,driver",
        "Depot,50,8,,,",
        "Kreiskrankenhausverwaltung Nord,50.01,8.2,<img src=x>,+49 (0)69 123-456,Ann",
        "Mill,50.02,8.01,javascript:alert(1),javascript:alert(2),Ann",
        "Farm,49.9,7.9,Lane 4,069 77777,Bo",
    ]
    page = opened(shortest_route(write("\n".join(rows), "day.csv"), by="driver", start="Depot"))
    page.set_viewport_size({"width": 360, "height": 700})
    links = page.eval_on_selector_all("tbody a", "links => links.map(link => link.href)")
    assert [link for link in links if "google" not in link] == ["tel:+4969123456", "tel:06977777"]
    assert links[-1].endswith("destination=49.900000,7.900000")
    assert "<img src=x>" in page.inner_text("tbody")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    lines = """() => { const range = new Range(), cell = [...document.querySelectorAll('td')].find(c => c.innerText.startsWith('Kreis'));
        range.setStart(cell.firstChild, 0); range.setEnd(cell.firstChild, 26); return range.getClientRects().length }"""
    assert page.evaluate(lines) == 1
    assert "57 km in 2 routes" in page.inner_text("header")
    page.click("nav >> text=Bo")
    page.wait_for_function("() => steps.length === 2")
    page.emulate_media(media="print")
    assert page.locator("td:nth-child(2)").all_inner_texts() == ["Depot", "Farm"]
    assert page.url.endswith("#route-2")
    assert not page.is_visible("nav")
