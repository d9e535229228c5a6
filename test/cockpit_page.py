"""A cockpit without ROS, its page, and what the tests do on a page."""

import io
import json
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
from browser import open_page, wait_until

from caac_ros import load_scenario
from caac_ros.cockpit import ArmFrame, Cockpit, Frame
from caac_ros.scenario import ArmScenario

_ON_SCREEN = """async ({view}, point) => {
  const { camera, canvas } = view.stage;
  camera.updateMatrixWorld();
  const { x, y } = camera.position.clone().set(...point).project(camera);
  const box = canvas.getBoundingClientRect();
  return [box.x + (box.width * (1 + x)) / 2, box.y + (box.height * (1 - y)) / 2];
}"""


@contextmanager
def running_cockpit(scenario, viewpoint=0.0):
    """It is fed the `frame` of what this yields. Edits change `world`, and are reported back."""
    if isinstance(scenario, ArmScenario):
        frame = ArmFrame(
            dict(zip(scenario.robot.joint_names, scenario.start, strict=True)), "passed"
        )
    else:
        frame = Frame(scenario.start, *[[0.0] * scenario.dimension] * 3, "passed")
    entries = [obstacle.to_dict() for obstacle in scenario.obstacles]
    world = {entry.pop("name", f"wall_{index}"): entry for index, entry in enumerate(entries)}
    seen = SimpleNamespace(sticks=[], frame=frame, world=world, edits=[])

    def report():
        named = [{"name": name, **entry} for name, entry in world.items()]
        seen.cockpit.show_world(json.dumps({"obstacles": named}))

    def edit(name, entry):
        world.update({name: entry}) if entry else world.pop(name, None)
        report()
        seen.edits.append((name, entry))

    def feed():
        while not done.wait(0.05):
            seen.cockpit.show(seen.frame)

    seen.cockpit = Cockpit(scenario, seen.sticks.append, viewpoint, on_edit=edit)
    report()
    seen.cockpit.show(frame)
    seen.url, done = seen.cockpit.start(), threading.Event()
    threading.Thread(target=feed, daemon=True).start()
    try:
        yield seen
    finally:
        done.set()
        seen.cockpit.stop()


@contextmanager
def cockpit_page(browser, scenario=None, viewpoint=0.0, **options):
    with (
        running_cockpit(scenario or load_scenario("panda_maze"), viewpoint) as seen,
        open_page(browser, seen.url, **options) as page,
    ):
        shows(page, "#status", "Passing")
        yield page, seen


def shows(page, selector, text):
    page.locator(selector, has_text=text).wait_for()


def holds(page, seen, stick):
    wait_until(page, lambda: seen.sticks[-1:] == [stick])


def stays_silent(page, seen):
    count = len(seen.sticks)
    page.wait_for_timeout(200)
    return len(seen.sticks) == count


def centre(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def ask(page, function, argument=None):
    """Call a JavaScript function of the page's main module and `argument`."""
    call = f"async (it) => ({function})(await import('/static/cockpit.js'), it)"
    return page.evaluate(call, argument)


def wait_for_picture(page):
    """Until the 3-D view has drawn all that it has been told."""
    idle = "!view.rough.size && !view.stage.stale && !view.stage.drawing"
    drawn = f"({{view}}) => view?.arm.links.size && {idle}"
    wait_until(page, lambda: ask(page, drawn), 60)


def on_screen(page, point):
    return ask(page, _ON_SCREEN, [float(part) for part in point])


def piece(page, path, offset=(0, 0, 0)):
    """Where a point of a gizmo's piece is in the scene."""
    locate = f"({{view}}, at) => view.{path}.localToWorld(view.{path}.position.clone().set(...at))"
    point = ask(page, locate, list(offset))
    return np.array([point[axis] for axis in "xyz"])


def drag(page, start, end, release=True):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end)
    if release:
        page.mouse.up()


def colours_at(page, *points):
    """What a screenshot shows at points of the 3-D scene, as red, green and blue up to 1."""
    from matplotlib.image import imread

    pixels = imread(io.BytesIO(page.screenshot()))
    spots = (on_screen(page, point) for point in points)
    return np.array([pixels[round(y), round(x), :3] for x, y in spots])


def saved_file(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path
