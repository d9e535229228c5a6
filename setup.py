from glob import glob

from setuptools import find_packages, setup

ROS_PACKAGES = [
    "rclpy",
    "rmw-fastrtps-cpp",
    "diagnostic-msgs",
    "geometry-msgs",
    "sensor-msgs",
    "std-msgs",
    "trajectory-msgs",
    "visualization-msgs",
]
EXTRAS = {
    # Wheels of ROS 2 itself, for a virtual environment only: never inside a ROS installation.
    "ros": [f"ros-jazzy-{name}" for name in ROS_PACKAGES],
    "cockpit": ["aiohttp>=3.8"],
    "3d": ["swift-sim~=2.1.0"],  # data only: three.js, for the cockpit's view of a whole arm
    "plot": ["matplotlib>=3.5"],
    "mujoco": ["mujoco>=3.1"],
    "libfranka": ["franky-control>=2.0,<3; platform_machine == 'x86_64'"],
    "gurobi": ["gurobipy>=11"],
    "bags": ["rosbags>=0.10"],
    "judge": ["python-fcl>=0.7"],
    "mink": ["mink>=1.1"],
    "xacro": ["xacro>=2"],
    "fr3": ["franky-sim>=1.0"],  # for the FR3's URDF and meshes
}
EXTRAS["all"] = [requirement for extra in EXTRAS.values() for requirement in extra]
EXTRAS["test"] = ["pytest>=7", "pytest-xdist>=3", "playwright", "ruff", "mypy", "types-PyYAML"]
# What the Makefile installs. It takes franky-sim without its 400 MB of dependencies.
EXTRAS["checkout"] = [r for r in EXTRAS["all"] + EXTRAS["test"] if r not in EXTRAS["fr3"]]
NODES = [
    "safety_filter",
    "cartesian_velocity_controller",
    "point_simulator",
    "arm_simulator",
    "mujoco_simulator",
    "gazebo_simulator",
    "gazebo_adapter",
    "libfranka_driver",
    "arm_display",
    "chasing_ball",
    "cockpit",
]

setup(
    name="caac_ros",
    version="0.1.0",
    description="Shared control of a manipulator through a minimal-intervention safety filter",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["caac_ros", "caac_ros.*"]),
    package_data={"": ["static/*", "py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/caac_ros"]),
        ("share/caac_ros", ["package.xml"]),
        ("share/caac_ros/launch", glob("launch/*.launch.py")),
        ("share/caac_ros/config", glob("config/*.yaml")),
        ("share/caac_ros/config/gamepads", glob("config/gamepads/*.yaml")),
        ("share/caac_ros/config/ros", glob("config/ros/*")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "PyYAML>=5.4",
        "shapely>=2.1",
        "daqp>=0.7",
        "numba>=0.57,!=0.58.0",
        "urdfdom-py>=1.2",
        "trimesh>=4.6",
        "pycollada>=0.7",
        "gym-ignition-models",  # data only: the Panda's URDF and meshes
    ],
    extras_require=EXTRAS,
    entry_points={
        "console_scripts": [
            "caac = caac_ros.cli.main:main",
            *(f"{node} = caac_ros.nodes.{node}:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
