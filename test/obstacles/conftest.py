import pytest
import small_robot

from caac_ros import ArmFilter
from caac_ros.obstacles.arm import ArmKeeper
from caac_ros.obstacles.frames import Frames
from caac_ros.obstacles.surroundings import Surroundings


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    post = small_robot.ball("post", (0, -0.5, 0.3), 0.05)
    return small_robot.load(tmp_path_factory.mktemp("small"), obstacles=[post])


@pytest.fixture
def new_world(small):
    """Makes the surroundings of the small arm. Their `guard` is its filter."""
    made = []

    def make():
        guard = ArmFilter(small)
        made.append(Surroundings(ArmKeeper(guard), Frames(["base"], small.robot)))
        made[-1].guard = guard
        return made[-1]

    yield make
    for world in made:
        world.keeper.close()


@pytest.fixture
def world(new_world):
    return new_world()
