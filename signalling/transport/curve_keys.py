"""CURVE keys. Each node has a folder with its own secret key and its peers' public keys."""

import asyncio
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path

import zmq
import zmq.auth

from signalling.machine import CENTRAL, SERVER, LinkError, station_name
from signalling.os_errors import describe_os_error

POLL_MS = 100


@dataclass(frozen=True)
class Keys:
    """A node's folder of keys. A listening node allows the clients whose `.key` files it holds."""

    folder: Path
    public: bytes
    secret: bytes
    peers: dict[str, bytes]

    @classmethod
    def load(cls, folder: Path) -> "Keys":
        secrets = list(folder.glob("*.key_secret"))
        if len(secrets) != 1:
            raise LinkError(
                f"{folder} holds {len(secrets)} secret keys, but one is needed. "
                "Give --keys one node's folder, as `dvsinr keys` made it."
            )
        try:
            public, secret = zmq.auth.load_certificate(secrets[0])
            peers = {path.stem: zmq.auth.load_certificate(path)[0] for path in folder.glob("*.key")}
        except (OSError, ValueError) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else error
            raise LinkError(f"cannot read the keys in {folder}: {cause}") from None
        if secret is None or any(len(key) != 40 for key in (public, secret, *peers.values())):
            raise LinkError(f"a key in {folder} is damaged. Make new ones with `dvsinr keys`.")
        return cls(folder, public, secret, peers)

    def among(self, secret: bytes, peer: str) -> "Keys":
        """The one pair that all of a run's stations hold, for the connections between them."""
        private = zmq.utils.z85.encode(secret)
        return Keys(self.folder, public := zmq.curve_public(private), private, {peer: public})

    def guard(self, socket: "zmq.Socket[bytes]") -> zmq.auth.Authenticator:
        """Make a listening socket refuse all but the peers. Stop the result when done."""
        authenticator = _PeerAuthenticator(socket.context, self.peers)
        authenticator.configure_curve_callback("*", authenticator)
        authenticator.start()
        socket.curve_secretkey, socket.curve_publickey = self.secret, self.public
        socket.curve_server = True
        return authenticator

    def present(self, socket: "zmq.Socket[bytes]", listener: str) -> None:
        """Make a connecting socket prove itself, and trust only `listener`."""
        if listener not in self.peers:
            raise LinkError(f"{self.folder} lacks {listener}.key, which this node needs.")
        socket.curve_secretkey, socket.curve_publickey = self.secret, self.public
        socket.curve_serverkey = self.peers[listener]


class _PeerAuthenticator(zmq.auth.Authenticator):
    """Answers in a thread, so that a client is let in while the node is busy.

    pyzmq's ThreadAuthenticator takes the default event loop, which cannot do that on Windows.
    """

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", peers: dict[str, bytes]) -> None:
        super().__init__(context)
        self._names = {key: name for name, key in peers.items()}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._answer, daemon=True)

    def start(self) -> None:
        super().start()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()
        super().stop()

    def _answer(self) -> None:
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            while not self._stopping.is_set():
                if self.zap_socket.poll(POLL_MS):
                    runner.run(self.handle_zap_message(self.zap_socket.recv_multipart()))

    def callback(self, domain: str, key: bytes) -> bool:
        if key not in self._names:
            self.log.warning("refused a client whose key is not allowed")
        return key in self._names

    def curve_user_id(self, client_public_key: bytes) -> str:
        return self._names[zmq.utils.z85.encode(client_public_key)]


def make_keys(folder: Path, stations: int | None) -> list[Path]:
    """One new folder per node under `folder`, which must be new or empty.

    The channel server's comes first, then the coordinator's, and then the stations'.

    Args:
        stations: None makes one key for all, for replicas that do not know their number.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise LinkError(f"{folder} is not an empty folder, and keys are never overwritten.")
    clients = ["station"] if stations is None else [*map(station_name, range(stations))]
    peers = {SERVER: [CENTRAL, *clients], CENTRAL: [SERVER, *clients]}
    peers |= {client: [SERVER, CENTRAL] for client in clients}
    for name in peers:
        (folder / name).mkdir(mode=0o700, parents=True)
        _, secret = zmq.auth.create_certificates(folder / name, name)
        Path(secret).chmod(0o600)
    for name, others in peers.items():
        for other in others:
            shutil.copy(folder / other / f"{other}.key", folder / name)
    for name in peers:
        (folder / name / f"{name}.key").unlink()
    return [folder / name for name in peers]
