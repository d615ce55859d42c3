"""Whatever the release offered is still offered. Today's code may only add."""

import json

import pytest
from promises.interface import describe, exports_and_their_results, fields, flags
from promises.released_programs import RELEASE

import wecjax
from wecjax.cli import main

RELEASED = json.loads((RELEASE / "interface.json").read_text("utf-8"))

# The release's meshes were Capytaine's objects, which only its own solver called these with.
# They are arrays now.
MESH_INTERNALS = {"Panels.whole", "Body.hydrostatics", "Body.normal_velocities"}


@pytest.fixture(scope="module")
def today():
    return describe()


def breaks(released, now):
    """The ways in which a call that suited one signature may fail with another."""
    old, new = released.split(), now.split()
    by_position = [name for name in old if not name.startswith("*")]
    for place, name in enumerate(by_position):
        if new[place : place + 1] not in ([name], [name + "="]):
            yield f"{name} has moved, gone or lost its default"
    for name in old[len(by_position) :]:
        if not {name, name + "=", name[1:], name[1:] + "="} & {*new[len(by_position) :]}:
            yield f"{name} has gone or lost its default"
    known = {name.strip("*=") for name in old}
    for name in new:
        if name.strip("*=") not in known and not name.endswith("=") and name[:2] != "**":
            yield f"{name} is new and has no default"


@pytest.mark.parametrize("now", ["a b= *c=", "a= b= d= *c= *e=", "a b= c="])
def test_an_addition_is_no_break(now):
    assert not list(breaks("a b= *c=", now))


@pytest.mark.parametrize(
    "now", ["b= a= *c=", "a b *c=", "a *b= *c=", "a b=", "a b= *c", "a d= b= *c=", "a b= *c= *d"]
)
def test_each_kind_of_break_is_found(now):
    assert list(breaks("a b= *c=", now))


@pytest.mark.parametrize("kind", ["exports", "case_keys"])
def test_every_name_and_case_key_remains(kind, today):
    assert not set(RELEASED[kind].split()) - set(today[kind].split())


def test_every_released_call_still_binds(today):
    signatures = today["signatures"]
    assert not RELEASED["signatures"].keys() - signatures.keys() - MESH_INTERNALS
    assert not [
        f"{name}: {fault}"
        for name, released in RELEASED["signatures"].items()
        if name not in MESH_INTERNALS
        for fault in breaks(released, signatures[name])
    ]


def test_every_field_and_property_remains(today, reference):
    offered = {name: set(names.split()) for name, names in today["attributes"].items()}
    # A case finds most of its attributes in its parts.
    offered["Case"] = {name for name in dir(reference) if hasattr(reference, name)}
    assert not [
        f"{cls}.{name}"
        for cls, names in RELEASED["attributes"].items()
        for name in set(names.split()) - offered[cls]
    ]


@pytest.mark.parametrize("name", sorted(set(RELEASED["tuples"]) - {"Panels"}))
def test_a_tuple_still_unpacks(name):
    cls = exports_and_their_results()[name]
    assert issubclass(cls, tuple)
    assert fields(cls) == RELEASED["attributes"][name].split()


def test_a_status_keeps_its_number():
    assert [wecjax.Status[name] for name in RELEASED["attributes"]["Status"].split()] == [0, 1, 2]


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_every_command_keeps_its_flags(name):
    command = main if name == "wecjax" else main.commands[name]
    assert not set(RELEASED["commands"][name].split()) - set(flags(command))
