"""The roles as real processes, started by hand, and a TCP relay to put between them."""

import asyncio
import json
import socket
import sys
from contextlib import suppress

import tomli_w

# Only so that a hang fails a test instead of the whole suite.
PATIENCE = 120
SMALL = {"slots": 20, "network": {"stations": 2, "terminals": 6, "subcarriers": 3}}
ENDLESS = SMALL | {"slots": 10**9}
# As settings: fair weights, files, several antennas and link adaptation, on imperfect CSI.
SERVED = {
    "slots": 200,
    "warmup": 40,
    "network.terminal_antennas": 2,
    "network.layers": 2,
    "channel.model": "urban-macro",
    "clusters.refresh_slots": 150,
    "impairments.csi_error_db": -25,
    "csi.tracker": True,
    "objective.weights": "throughput-fair",
    "traffic": {"model": "ftp", "file_kb": 2, "files_per_second": 25},
    "link.model": "nr",
}


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110 - it watches files and other processes
            await asyncio.sleep(0.02)


class Process:
    def __init__(self, process, log):
        self.process, self._log = process, log

    @property
    def log(self):
        return self._log.read_text()

    async def status(self):
        return await asyncio.wait_for(self.process.wait(), PATIENCE)


class Roles:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.started, self._held = [], []
        self.air, self.backhaul = self.address(), self.address()

    def address(self):
        """A free port, held so that a test that runs beside this one cannot take it."""
        holder = socket.socket()
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
        self._held.append(holder) if sys.platform == "linux" else holder.close()
        return address

    def scenario(self, keys):
        (self.folder / "scenario.toml").write_text(tomli_w.dumps(keys))
        return self.folder / "scenario.toml"

    async def start(self, module, *arguments, python=sys.executable, **how):
        log = self.folder / f"{len(self.started)}-{module}.log"
        with log.open("w") as file:
            process = await asyncio.create_subprocess_exec(
                python, "-m", module, *map(str, arguments),
                stdout=file, stderr=file, cwd=self.folder, **how,
            )  # fmt: skip
        self.started.append(Process(process, log))
        return self.started[-1]

    async def launch(self, keys, *flags, **how):
        return await self.start(
            "dvsinr", "run", self.scenario(keys), "--out", self.out, *flags, **how
        )

    async def server(self, keys, *flags):
        arguments = self.scenario(keys), "--listen", self.air, "--out", self.out
        return await self.start("channel_server", *arguments, *flags)

    async def central(self, *flags):
        return await self.start(
            "central", "--listen", self.backhaul, "--channel-server", self.air, *flags
        )

    async def station(self, *flags, air=None, backhaul=None, **how):
        links = "--channel-server", air or self.air, "--central", backhaul or self.backhaul
        return await self.start("bs_node", *links, *flags, **how)

    def rows(self):
        path = self.out / "slots.csv"
        header, *lines = path.read_text().split("\n")[:-1] or [""] if path.exists() else [""]
        return [dict(zip(header.split(","), line.split(","), strict=True)) for line in lines]

    async def slots_with(self, **cells):
        """Wait for three more slots in a row whose cells have these values."""
        seen, wanted = len(self.rows()), {name: str(value) for name, value in cells.items()}
        await until(
            lambda: (
                len(rows := self.rows()) >= seen + 3
                and all(wanted.items() <= row.items() for row in rows[-3:])
            )
        )

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    async def close(self):
        for each in self.started:
            with suppress(ProcessLookupError):
                each.process.kill()
            await each.process.wait()
        for holder in self._held:
            holder.close()


class Relay:
    """Passes TCP on, and keeps every byte. While `cut`, it swallows them instead.

    Attributes:
        rates: bytes a second, "up" to the target or "down" from it.
        delay: seconds that every byte takes on top of that.
    """

    def __init__(self, target, delay=0, **rates):
        self._port = int(target.rpartition(":")[2])
        self.up, self.down, self.cut = bytearray(), bytearray(), False
        self.rates, self.delay = rates, delay

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.address = f"tcp://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._server.close()

    async def _join(self, reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
            await asyncio.gather(
                self._copy(reader, far_writer, "up"), self._copy(far_reader, writer, "down")
            )
        writer.close()

    async def _copy(self, reader, writer, way):
        rate = self.rates.get(way)
        with suppress(OSError):
            while data := await reader.read(rate // 10 if rate else 2**16):
                if not self.cut:
                    getattr(self, way).extend(data)
                    self._later(writer.write, data)
                if rate:
                    await asyncio.sleep(len(data) / rate)
        self._later(writer.close)

    def _later(self, action, *arguments):
        if self.delay:
            asyncio.get_running_loop().call_later(self.delay, action, *arguments)
        else:
            action(*arguments)


def served_over_a_slow_link(strategy, like):
    """A small scenario in which every default that depends on the strategy has a bearing."""
    network = {"antennas": 2, "terminals": 2 if "optimal" in like else 4, "subcarriers": 1}
    backhaul = {"delay_ms": 1, "capacity_mbps": 0.5}
    fair = {"weights": "throughput-fair", "fair_window_slots": 2}
    keys = {"strategy": strategy, "network": network, "backhaul": backhaul, "objective": fair}
    return keys | ({"slots": 10, "warmup": 6} if like.startswith(("optimal", "wmmse")) else {})


def alike_but_for_the_name(result):
    """Only a class knows the defaults of its own options, and a server may not load it."""
    unnamed = {"strategy": None, "timing": None, "options": None}
    return result.summary | unnamed, result.scenario | unnamed
