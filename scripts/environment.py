"""Make or update `.venv` in the checkout. Needs only the standard library.

Usage: python3 scripts/environment.py [EXTRA]...
"""

import fcntl
import hashlib
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"


def fingerprint() -> str:
    """Changes when the dependencies do, or when the checkout moves."""
    recipe = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    return hashlib.sha256(recipe + bytes(ROOT)).hexdigest()


def install(extras: list[str]) -> None:
    stamps = [VENV / f"installed-{part}" for part in ["base", *extras]]
    python = VENV / "bin" / "python"
    if python.exists() and all(stamp.exists() and stamp.read_text() == fingerprint() for stamp in stamps):
        return
    print(f"Setting up {VENV}. This takes a minute or two, once.", file=sys.stderr)
    if not (python.exists() and (VENV / "bin" / "pip").exists()):
        subprocess.run([sys.executable, "-m", "venv", "--clear", VENV], check=True, stdout=sys.stderr)
    project = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
    pip = [str(python), "-m", "pip", "install", "-qq", "--disable-pip-version-check"]
    subprocess.run([*pip, "-c", "constraints.txt", "-e", project], check=True, cwd=ROOT, stdout=sys.stderr)
    for stamp in stamps:
        stamp.write_text(fingerprint())


if __name__ == "__main__":
    with open(ROOT / ".venv.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            install(sys.argv[1:])
        except subprocess.CalledProcessError:
            sys.exit("The set-up failed for the reason above. Mend that, and run the same command again.")
