"""A slot's six hops between processes, over blocking ZeroMQ sockets and with no mathematics."""

import multiprocessing
import time

import zmq

SET_MESSAGE = bytes(24)


def slot_seconds(stations: int, csi_bytes: int, slots: int) -> float:
    spawn = multiprocessing.get_context("spawn")
    with zmq.Context() as context, context.socket(zmq.ROUTER) as air:
        air.bind("tcp://127.0.0.1:*")
        address = air.get_string(zmq.LAST_ENDPOINT)
        children = [spawn.Process(target=_central, args=(address, stations, slots))]
        children[0].start()
        backhaul = air.recv_multipart()[1].decode()
        for _ in range(stations):
            children.append(spawn.Process(target=_station, args=(address, backhaul, slots)))
            children[-1].start()
        peers, csi = [air.recv_multipart()[0] for _ in range(stations)], bytes(csi_bytes)
        start = time.perf_counter()
        for _ in range(slots):
            for peer in peers:
                air.send_multipart([peer, csi])
            for _ in peers:
                air.recv_multipart()
        spent = time.perf_counter() - start
    for child in children:
        child.join()
    return spent / slots


def _central(server: str, stations: int, slots: int) -> None:
    with (
        zmq.Context() as context,
        context.socket(zmq.DEALER) as control,
        context.socket(zmq.ROUTER) as backhaul,
    ):
        backhaul.bind("tcp://127.0.0.1:*")
        control.connect(server)
        control.send_string(backhaul.get_string(zmq.LAST_ENDPOINT))
        for _ in range(2 * slots):
            for message in [backhaul.recv_multipart() for _ in range(stations)]:
                backhaul.send_multipart(message)


def _station(server: str, central: str, slots: int) -> None:
    with (
        zmq.Context() as context,
        context.socket(zmq.DEALER) as air,
        context.socket(zmq.DEALER) as backhaul,
    ):
        air.connect(server)
        backhaul.connect(central)
        air.send(b"")
        for _ in range(slots):
            csi = air.recv()
            for _ in range(2):
                backhaul.send(SET_MESSAGE)
                backhaul.recv()
            air.send(csi[: len(csi) // 4])
