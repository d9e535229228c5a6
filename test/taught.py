"""Touches as a person would make them, worked out from shapes that are known."""

import numpy as np
import shapely

from caac_ros import load_scenario

RADIUS = 0.0095


def maze_outline():
    """The peg maze's free space. Its blocks all stand against the outer walls, or each other."""
    maze = load_scenario("panda_maze")
    free = shapely.Polygon(maze.workspace.outline())
    for block in maze.obstacles:
        free -= shapely.Polygon(block.outline())
    return shapely.orient_polygons(free.simplify(1e-9))


def side_touches(polygon, inside, shares=(0.0, 0.5, 1.0), radius=RADIUS):
    """For each side, where the tool's centre is when it touches at `shares` of its length."""
    corners, sides = np.array(shapely.orient_polygons(polygon).exterior.coords), []
    for begin, end in zip(corners, corners[1:], strict=False):
        length = np.linalg.norm(end - begin)
        along = (end - begin) / length
        away = np.array([-along[1], along[0]]) * (1 if inside else -1)
        places = radius + np.array(shares) * (length - 2 * radius)
        sides.append(begin + np.outer(places, along) + radius * away)
    return sides
