"""A copy of the project that the tests drive through Compose, as a user would."""

import csv
import json
import os
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

# Only a hang takes this long.
PATIENCE_SECONDS = 600
VARIABLES = ("SCENARIO", "STATIONS", "PLUGIN", "ARGS", "INPUTS")


def output_of(*command, check=True, **options):
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=3 * PATIENCE_SECONDS,
        **options,
    )
    assert done.returncode == 0 or not check, f"{command} failed:\n{done.stdout}"
    return done.stdout


def docker(*arguments, check=True):
    return output_of("docker", *arguments, check=check)


def succeeds(*command):
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except FileNotFoundError:
        return False


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def figures_of(folder):
    """All that must not depend on where the nodes ran."""
    summary = summary_of(folder)
    del summary["timing"], summary["versions"]
    return summary


class Stack:
    def __init__(self, compose, folder, base_image):
        self.folder = folder
        self.results = folder / "results"
        self.name = f"dvsinr-test-{uuid.uuid4().hex[:8]}"
        self.network = f"{self.name}_emulation"
        self._compose = (*compose, "--project-name", self.name)
        self._environment = {
            name: value for name, value in os.environ.items() if name not in VARIABLES
        } | {"BASE_IMAGE": base_image}

    def compose(self, *arguments, **variables):
        environment = self._environment | {name: str(value) for name, value in variables.items()}
        return output_of(*self._compose, *arguments, cwd=self.folder, env=environment)

    def in_process(self, out, *arguments):
        """The figures of `dvsinr run --in-process` on the host."""
        command = sys.executable, "-m", "dvsinr", "run", "--in-process", "--out", out
        output_of(*command, *arguments, cwd=self.folder)
        return figures_of(out)

    def containers(self, service=None):
        labels = [f"project={self.name}", *([f"service={service}"] if service else [])]
        filters = [f"--filter=label=com.docker.compose.{label}" for label in labels]
        return json.loads(docker("inspect", *docker("ps", "--all", "--quiet", *filters).split()))

    def exit_codes(self):
        return [int(code) for code in docker("wait", *(c["Id"] for c in self.containers())).split()]

    def rows(self):
        """The whole rows of the first run's slots.csv so far."""
        path = self.results / "0001" / "slots.csv"
        return list(csv.DictReader(path.read_text().split("\n")[:-1])) if path.exists() else []

    def wait_for(self, condition):
        """Until `condition` holds for the newest row."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not ((rows := self.rows()) and condition(rows[-1])):
            running = self.containers("channel_server")[0]["State"]["Running"]
            assert running, self.compose("logs")
            assert time.monotonic() < deadline, self.compose("logs")
            time.sleep(0.2)

    @contextmanager
    def endless_run(self, arguments="", **variables):
        """It is under way within the block, and is then ended by SIGTERM to the channel server."""
        self.compose("up", "--detach", ARGS=f"--set slots=1000000000 {arguments}", **variables)
        self.wait_for(lambda row: True)
        yield
        server = self.containers("channel_server")[0]["Id"]
        docker("kill", "--signal=TERM", server)
        assert docker("wait", server).strip() == "130"
