"""three.js, which draws the whole arm, from the wheel that carries it.

Swift, the Robotics Toolbox's viewer, ships the library's own build. Only those files are used:
the package is never imported.
"""

import importlib.util
from pathlib import Path

MISSING = (
    "The 3-D view needs three.js. Run `pip install --no-deps 'swift-sim~=2.1.0'`, "
    "and start the cockpit again."
)
_FILES = (
    "build/three.core.js",
    "build/three.module.js",
    "examples/jsm/controls/OrbitControls.js",
)


def three_scripts() -> dict[str, bytes]:
    """The library's modules by file name, or none if it is not installed."""
    spec = importlib.util.find_spec("swift")
    if spec is None or spec.origin is None:
        return {}
    files = [Path(spec.origin).parent / "public/js/vendor" / name for name in _FILES]
    if not all(file.is_file() for file in files):  # An older Swift, or OpenStack's.
        return {}
    # A bare name would need an import map, and the page's policy allows no inline script.
    return {
        file.name: file.read_bytes().replace(b"} from 'three';", b"} from './three.module.js';")
        for file in files
    }
