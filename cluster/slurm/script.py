"""The batch script, from the user's own sbatch options and our defaults."""

import shlex
from collections.abc import Sequence

from solvers.errors import InputError

_PART_OF_A_NODE = ("--oversubscribe", "-s", "--ntasks", "-n", "--ntasks-per-node", "--cpus-per-task", "-c")
# Each default, and the options that it gives way to.
_DEFAULTS = {
    "--exclusive": ("--exclusive", *_PART_OF_A_NODE),
    "--mem=0": ("--mem", "--mem-per-cpu", "--mem-per-gpu", *_PART_OF_A_NODE),
    "--no-kill": ("--no-kill", "-k"),
    "--requeue": ("--requeue", "--no-requeue"),
    "--open-mode=append": ("--open-mode",),  # or a requeued job would erase its log
}
_REFUSED = {
    ("--wrap",): "makespan writes the script",
    ("--array", "-a"): "one job runs the whole campaign. Ask for more --nodes",
}


def read_options(text: str) -> list[list[str]]:
    """Each option, with its value if that is a word of its own."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"cannot read the options in --slurm: {str(error).lower()}") from None
    options: list[list[str]] = []
    for word in words:
        if not word.isprintable():
            raise InputError(f"{word!r} in --slurm holds a control character")
        if word.startswith("-") and word.strip("-"):
            options.append([word])
        elif options and options[-1] == [_name(options[-1])]:
            options[-1].append(word)
        else:
            raise InputError(f'{word!r} in --slurm is no option of sbatch. Write, say, --slurm "--nodes 8".')
    for names, reason in _REFUSED.items():
        if has_option(options, names):
            raise InputError(f"--slurm takes no {names[0]}: {reason}.")
    return options


def has_option(options: Sequence[Sequence[str]], names: Sequence[str]) -> bool:
    return any(_name(option) in names for option in options)


def batch_script(job_name: str, options: Sequence[Sequence[str]], commands: Sequence[str]) -> str:
    defaults = {f"--job-name={job_name}": ("--job-name", "-J"), **_DEFAULTS}
    ours = [[default] for default, rivals in defaults.items() if not has_option(options, rivals)]
    directives = [f"#SBATCH {shlex.join(option)}" for option in [*ours, *options]]
    return "\n".join(["#!/bin/sh", *directives, *commands])


def _name(option: Sequence[str]) -> str:
    return option[0].partition("=")[0] if option[0].startswith("--") else option[0][:2]
