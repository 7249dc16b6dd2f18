import json

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["proof.txt", "proof.gz"])
def test_a_proof_is_written_and_checked_with_its_schedule(makespan, tmp_path, name):
    assert makespan("solve", "ta01", f"--certificate={name}", "--output=best.json")[0] == 0
    code, output, _ = makespan("check", "ta01", f"--certificate={name}", "--json")
    assert (code, json.loads(output)) == (0, {"valid": True, "lower_bound": 1231})
    assert makespan("check", "ta01", "best.json", f"--certificate={name}")[1].endswith(
        "schedule is optimal.\n"
    )
    assert makespan("check", "ta02", f"--certificate={name}")[:2] == (
        1,
        "invalid certificate: it is of another instance\n",
    )
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:5000])
    code, output, _ = makespan("check", "ta01", f"--certificate={name}", "--json")
    assert (code, json.loads(output)["valid"], json.loads(output)["lower_bound"]) == (1, False, None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            "solve ta01 --certificate=p --solver=tabu",
            "tabu writes no certificate. Solvers that do: auto, lcg",
        ),
        ("solve ta01 --certificate=p --max-lag=1", "this problem has time lags"),
        ("solve ta01 --certificate=p --output=p", "name the same file"),
        ("solve ta01 --certificate=nowhere/p", "cannot be written"),
        ("check ta01 --certificate=p", "cannot be read"),
        ("check ta01", "give a SCHEDULE to check, or --certificate"),
    ],
)
def test_bad_requests_are_refused_before_any_search(makespan, tmp_path, arguments, cause):
    code, _, said = makespan(*arguments.split())
    assert code == 2 and cause in said and not (tmp_path / "p").exists()
