"""A program written against a release keeps working: its names, arguments, commands and flags."""

import json
from pathlib import Path

import pytest
from release import interface

import psha

RELEASES = {
    path.parent.name: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).parent.glob("*/interface.json"))
}
POSITIONAL = ("positional_only", "positional_or_keyword")

# Defaults that are now written otherwise, and mean what they did:
# (function or command, parameter or flag) -> today's default. Each entry needs its reason.
RESPELT_DEFAULTS = {}


def recorded(section):
    return [
        pytest.param(key, value, id=f"{version} {key}")
        for version, records in RELEASES.items()
        for key, value in records[section].items()
    ]


def built_in(kind):
    return sorted({name for records in RELEASES.values() for name in records["built_in"][kind]})


@pytest.fixture(scope="module")
def commands():
    return interface.commands()


@pytest.mark.parametrize(("path", "old"), recorded("names"))
def test_a_public_name_takes_the_same_calls(path, old):
    found = interface.resolve(path)
    if old is None:
        return
    new = interface.parameters(found)
    old_order, new_order = (
        [name for name, parameter in described.items() if parameter["kind"] in POSITIONAL]
        for described in (old, new)
    )
    assert new_order[: len(old_order)] == old_order
    for name, parameter in old.items():
        assert name in new
        assert new[name]["kind"] in (parameter["kind"], "positional_or_keyword"), name
        if "default" in parameter:
            default = RESPELT_DEFAULTS.get((path, name), parameter["default"])
            assert new[name].get("default", "required") == default, name
    for name in new.keys() - old.keys():
        assert "default" in new[name] or new[name]["kind"].startswith("var_"), name


def assert_takes_the_same_values(old, new, where):
    assert new["is_switch"] == old["is_switch"], where
    assert new.get("negates") == old.get("negates"), where
    assert new["many"] or not old["many"], where
    if not old["required"]:
        assert not new["required"], where
        assert new["default"] == RESPELT_DEFAULTS.get(where, old["default"]), where


@pytest.mark.parametrize(("words", "old"), recorded("commands"))
def test_a_command_takes_the_same_arguments_and_flags(commands, words, old):
    new = commands[words]
    assert len(new["arguments"]) >= len(old["arguments"])
    for position, argument in enumerate(old["arguments"]):
        assert_takes_the_same_values(argument, new["arguments"][position], (words, position))
    for flag, option in old["options"].items():
        assert flag in new["options"]
        assert_takes_the_same_values(option, new["options"][flag], (words, flag))
    added = new["arguments"][len(old["arguments"]) :]
    added += [option for flag, option in new["options"].items() if flag not in old["options"]]
    assert not [parameter for parameter in added if parameter["required"]]


def test_gmpes_keep_their_names():
    names = built_in("gmpes")
    assert names
    assert [psha.gmpe.get_gmpe(name).name for name in names] == names


@pytest.mark.filterwarnings("ignore::psha.HazardWarning")
@pytest.mark.parametrize("name", built_in("jobs"))
def test_a_built_in_job_keeps_its_name(name):
    assert psha.load_job(name, sites={"lon": 106.8, "lat": -6.2}).sources
