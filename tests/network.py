"""The state machines joined in one process, with every message open to a test's eyes and hands."""

from channel_server.planning.checks import prepare
from dvsinr.runs.in_process import InProcessDriver
from signalling.backhaul.ledger import Ledger
from signalling.machine import SERVER
from signalling.messages.codec import decode, encode, message_types, wire_size

# Without those that tests define.
MESSAGE_TYPES = {
    code: kind for code, kind in message_types().items() if kind.__module__.startswith("signalling")
}


class OutcomeRecorder:
    """A recorder that keeps everything in memory."""

    def __init__(self, plan):
        self.ledger, self.outcomes = Ledger(plan.topology, plan.scenario.backhaul.slot_ms), []
        self.outside = {}
        self.deployment = self.status = self.reason = None

    def start(self, deployment):
        self.deployment = deployment

    def record(self, outcome):
        self.outcomes.append(outcome)

    def finish(self, status, reason):
        self.status, self.reason = status, reason
        return status


class Network(InProcessDriver):
    def __init__(self, scenario, plugins=()):
        self.plan = prepare(scenario, plugins=plugins)
        self.recorder = OutcomeRecorder(self.plan)
        super().__init__(self.plan, self.recorder, plugins)

    def overhear(self):
        """Run to the end, and return (sender, receiver, message) for all that was said."""
        said = []
        while self.server.exit_status is None:
            sender, receiver, payload = self.queue[0]
            said.append((sender, receiver, decode(payload)))
            self.deliver()
        return said


def size_of(message):
    return wire_size(encode(message))


def backhaul_of(said):
    return [entry for entry in said if SERVER not in entry[:2]]
