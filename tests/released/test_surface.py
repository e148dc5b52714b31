"""Each name, argument, flag, step parameter, TOPP option and output of a release is still here."""

from pathlib import Path

import pytest

from surface import broken, signature, surface

RELEASES = sorted({"0.1.0", *(path.stem for path in Path(__file__).parent.glob("*.txt"))})


@pytest.fixture(scope="module")
def present():
    return surface()


@pytest.mark.parametrize("version", RELEASES)
def test_nothing_released_is_lost(present, version):
    released = Path(__file__).with_name(f"{version}.txt").read_text("utf-8").splitlines()
    assert broken(set(released), present) == []


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (lambda a, b=1, more=0, *, c=2, d=3: None, []),
        (lambda a=0, b=1, c=2: None, []),
        (lambda a, b=1: None, ["f takes c"]),
        (lambda a, *, b=1, c=2: None, ["f takes b in place 1"]),
        (lambda a, new=0, b=1, *, c=2: None, ["f takes b in place 1"]),
        (lambda a, b, *, c=2: None, ["f requires b"]),
        (lambda a, b=1, *, c=2, d: None, ["f requires d"]),
    ],
)
def test_a_signature_may_grow_but_not_shrink(now, faults):
    released = {"f", *signature("f", lambda a, b=1, *, c=2: None)}
    assert broken(released, {"f", *signature("f", now), *signature("new", now)}) == faults
