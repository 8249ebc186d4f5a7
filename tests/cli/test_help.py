import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from mixer.cli.app import _app_for, app
from mixer.cli.help_topics import COMMAND_HEADINGS, EXAMPLES, OPTION_HEADINGS, UNLISTED

COMMANDS = typer.main.get_command(app).commands


def help_of(*command):
    result = CliRunner().invoke(app, [*command, "--help"], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_every_command_is_listed_under_a_heading():
    assert sorted(" ".join(COMMAND_HEADINGS.values()).split()) == sorted(COMMANDS)
    assert sorted(re.findall(r"^  ([a-z]+)  ", help_of(), re.MULTILINE)) == sorted(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_every_flag_and_an_example_and_no_python(name):
    text = help_of(name)
    for parameter in COMMANDS[name].params:
        assert parameter.help, parameter.name
        for flag in (flag for flag in parameter.opts if flag.startswith("-")):
            assert (flag in text) != (f"{name}:{flag}" in UNLISTED)
    assert not re.search(r"<\w|\[\[|\{\w|x[<>]=|None\b[^:]|\bstr\b", text)
    assert f"Examples:\n  mixer {name}" in text


@pytest.mark.parametrize("example", [line for lines in EXAMPLES.values() for line in lines])
def test_examples_can_be_parsed(example):
    _, name, *words = shlex.split(example.partition(" | ")[0])
    assert COMMANDS[name].make_context(name, words).params


def test_headings_name_only_flags_that_exist():
    flags = {"--help", "--version", "--install-completion", "--show-completion"}
    for name, command in COMMANDS.items():
        flags |= {
            f"{at}{flag}" for p in command.params for flag in p.opts for at in ("", f"{name}:")
        }
    assert set(" ".join(OPTION_HEADINGS.values()).split()) <= flags


def test_a_long_list_of_options_is_grouped():
    sections = dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", help_of("mix"), re.MULTILINE))
    assert "--duration" in sections["Which tracks"] and "--loudness" in sections["Sound"]
    assert len(re.findall(r"^  -", sections["Options"], re.MULTILINE)) < 5


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_that_is_named_first_is_built_alone(name):
    assert list(typer.main.get_command(_app_for([name, "ls"])).commands) == [name]


@pytest.mark.parametrize("words", [[], ["--help"], ["--db", "ls", "next"], ["nxt"]])
def test_anything_else_builds_every_command(words):
    assert list(typer.main.get_command(_app_for(words)).commands) == list(COMMANDS)
