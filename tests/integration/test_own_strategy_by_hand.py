"""A server that never loads a user's class learns from the nodes what it is."""

import pytest

import dvsinr
from multicell.strategies.catalogue import BUILT_IN
from tests.integration.roles import alike_but_for_the_name, served_over_a_slow_link

PLUGIN = "--plugin=kinds:Child"


def write_child(roles, name):
    module, _, parent = BUILT_IN[name].partition(":")
    source = f"from {module} import {parent}\nclass Child({parent}): pass"
    (roles.folder / "kinds.py").write_text(source)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
async def test_an_empty_subclass_gives_its_parents_results(roles, name):
    write_child(roles, name)
    server = await roles.server(served_over_a_slow_link("kinds:Child", name))
    for start in (roles.central, roles.station, roles.station):
        await start(PLUGIN)
    assert await server.status() == 0, server.log
    parent = dvsinr.run(served_over_a_slow_link(name, name))
    assert alike_but_for_the_name(dvsinr.load(roles.out)) == alike_but_for_the_name(parent)
    assert "slot {slots} of {slots}".format(**parent.summary) in server.log


@pytest.mark.slow
async def test_stations_that_act_alone_need_no_coordinator(roles):
    write_child(roles, "single-cell")
    server = await roles.server({"strategy": "kinds:Child", "slots": 4})
    stations = [await roles.station(PLUGIN) for _ in range(2)]
    assert [await each.status() for each in (server, *stations)] == [0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "status"), [("cvsinr", 0), ("dvsinr", 1)])
async def test_stations_need_the_class_unless_the_coordinator_forms_the_beams(roles, name, status):
    write_child(roles, name)
    server = await roles.server({"strategy": "kinds:Child", "slots": 4})
    await roles.station(), await roles.station(), await roles.central(PLUGIN)
    assert await server.status() == status
    assert ("start it with --plugin kinds:Child" in server.log) == bool(status)
