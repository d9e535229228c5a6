"""The entry point of `caac`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from caac_ros.cli import bench, calibrate, doctor, plot, run, sets, simulate, study, teach
from caac_ros.cli.warnings import printed_warnings
from caac_ros.errors import CaacError


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack a name's letters.
    parser = argparse.ArgumentParser(
        prog="caac", description="Shared control through a minimal-intervention safety filter."
    )
    parser.set_defaults(warn_on=sys.stderr)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (run, sets, plot, simulate, bench, doctor, teach, calibrate, study):
        module.register(commands)
    options = parser.parse_args(arguments)
    try:
        with printed_warnings(options.warn_on):
            return int(options.run(options))
    except CaacError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # As under `| head`. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


if __name__ == "__main__":
    sys.exit(main())
