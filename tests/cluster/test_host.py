import psutil
import pytest

from cluster.actors.host import describe_host


@pytest.mark.parametrize(("cores", "said"), [(8, True), (16, False), (None, False)])
def test_provenance_says_when_cores_are_hyperthreads(cores, said, monkeypatch):
    monkeypatch.setattr(psutil, "cpu_count", lambda logical=True: 16 if logical else cores)
    cpu = describe_host("1").cpu
    assert cpu.endswith(" (16 hyperthreads on 8 cores)") if said else "hyperthreads" not in cpu
