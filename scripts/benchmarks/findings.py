"""Repeats experiments of Beck, Feng and Watson (2011) in 7 to 40 CPU minutes each, and prints the tables
that bear on each of the paper's findings.

Usage: .venv/bin/python -m scripts.benchmarks.findings [--plots DIR] [--scale SHARES] EXPERIMENT...

Results stay in the database, so an interrupted experiment carries on and a finished one only prints. To
measure afresh, set MAKESPAN_HOME to an empty folder.
"""

import argparse
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from scheduler_jobs.specification.scale import Scale
from scripts.benchmarks.campaigns import COMMAND, checked_results
from solvers.errors import InputError

ERRORS = "{name} --reference lower-2008"  # the paper's own reference
BEST_TWO = (
    "--configuration 'hybrid growth=static keep_tree=false pool_size=8 switch=one' "
    "--configuration 'hybrid growth=double keep_tree=false pool_size=8 switch=many'"
)
SWITCHES = {
    f"Do many switches beat one, {whose}?": f"analyze tukey {ERRORS} --factor switch --configuration '{glob}'"
    for whose, glob in (("in the hybrids", "hybrid *"), ("in the pure algorithms", "[is]*"))
}
IMPROVING = """
    SELECT configuration, round(avg(found), 2) AS improving_solutions FROM (
        SELECT configuration, count(*) FILTER (WHERE fell AND component IN ('sgs', 'rr', 'chron')) AS found
        FROM (
            SELECT run_id, configuration, component,
                objective < lag(objective) OVER (PARTITION BY run_id ORDER BY event) AS fell
            FROM run_progress WHERE campaign = '{name}' AND solver = 'hybrid'
        ) steps GROUP BY run_id, configuration
    ) runs GROUP BY 1 ORDER BY 1
"""


class Experiment(NamedTuple):
    stages: dict[str, str]  # each with its scale; a later one starts from the first one's pools
    tables: dict[str, str]  # the command for each question; {name} is the last stage and {first} the first


EXPERIMENTS = {
    "1": Experiment(
        {"beck2011-exp1": "time=1/1200,runs=1/10,instances=1/10"},  # 4 instances, 36 configurations, 3 s
        {
            "Table 2: which configurations are best?": f"analyze quality {ERRORS}",
            "Which factors matter, paired by instance?": f"analyze anova {ERRORS} --alpha 0.001",
            "And by the paper's method, unpaired?": f"analyze anova {ERRORS} --alpha 0.001 --pooled",
            "Which level of each factor is better?": f"analyze tukey {ERRORS} --alpha 0.005",
            "And by the paper's method?": f"analyze tukey {ERRORS} --alpha 0.005 --pooled",
            **SWITCHES,
            "Do the paper's best two differ?": f"analyze compare {ERRORS} --alpha 0.005 {BEST_TWO}",
            "Figure 4: how does the error fall?": f"analyze curve {ERRORS} --points 4 {BEST_TWO} "
            "--configuration '*s growth=static pool_size=8 switch=one' --plot {plots}/figure4.pdf",
        },
    ),
    "2": Experiment(
        {"beck2011-exp2": "time=1/900,runs=1/10,instances=1/5"},  # 8 instances, 12 configurations, 4 s
        {
            "Table 5: what is the error with each tree search?": f"analyze quality {ERRORS}",
            "Which factors matter, paired by instance?": f"analyze anova {ERRORS} --alpha 0.001",
            "Which level of each factor is better?": f"analyze tukey {ERRORS} --alpha 0.005",
            "And by the paper's method, unpaired?": f"analyze tukey {ERRORS} --alpha 0.005 --pooled",
            **SWITCHES,
            "Table 4: does guidance matter within the hybrid?": f"analyze compare {ERRORS} --alpha 0.001 "
            "--where solver=hybrid --vary tree",
            "Table 5: how often does tree search improve on the best?": f"sql {shlex.quote(IMPROVING)}",
        },
    ),
    "4": Experiment(
        {
            "beck2011-exp4-pools": "time=1/72,runs=1/10,instances=2/5",  # 4 instances, 4 runs of 50 s each
            "beck2011-exp4": "time=1/5,runs=1/50,instances=2/5",  # 2 pools a bin, 20 s
        },
        {
            "What do the bins hold?": "analyze bins {first}",
            "Figure 5: who improves which pools?": f"analyze starts {ERRORS} --plot {{plots}}/figure5.pdf",
            "On how many instances does each end ahead?": f"analyze compare {ERRORS} --vary solver",
        },
    ),
}


def repeat(experiment: Experiment, scale: str | None, plots: Path) -> None:
    names: list[str] = []
    for stage, own in experiment.stages.items():
        command = [
            COMMAND,
            "submit",
            stage,
            "--scale",
            scale or own,
            *(f"--start-from={name}" for name in names),
        ]
        names.append(Scale.parse(scale or own).name(stage))
        if subprocess.run(command, stdout=sys.stderr).returncode:
            sys.exit(f"{names[-1]} did not finish. The same command carries on with it.")
        checked_results(names[-1])
    for question, pattern in experiment.tables.items():
        words = [word.format(name=names[-1], first=names[0], plots=plots) for word in shlex.split(pattern)]
        print(
            f"\n## {question}\n" + (f"$ makespan {shlex.join(words)}\n" if words[0] != "sql" else ""),
            flush=True,
        )
        if subprocess.run([COMMAND, *words]).returncode:
            sys.exit("That table failed. The results are kept.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("experiments", nargs="+", choices=EXPERIMENTS)
    parser.add_argument("--plots", type=Path, default=Path(), help="the folder for Figures 4 and 5")
    parser.add_argument("--scale", help="as `submit` takes it, in place of each experiment's own")
    options = parser.parse_args()
    options.plots.mkdir(parents=True, exist_ok=True)
    for number in options.experiments:
        print(f"\n# Experiment {number}", flush=True)
        try:
            repeat(EXPERIMENTS[number], options.scale, options.plots)
        except InputError as error:
            parser.error(str(error))


if __name__ == "__main__":
    main()
