import pytest

from library.harmony.key import parse_key
from mixer.planning.transitions.costs import KEY_CLASH, key_number


@pytest.mark.parametrize(
    ("other", "least", "most"),
    [
        ("8A", 0, 0),
        ("8B", 0.01, 0.1),
        ("9A", 0.05, 0.2),
        ("7A", 0.05, 0.2),
        ("10A", 0.45, 0.7),
        ("2A", 1, 1),
    ],
)
def test_keys_clash_by_their_distance_on_the_wheel(other, least, most):
    a, b = key_number(parse_key("8A")), key_number(parse_key(other))
    assert least <= KEY_CLASH[a, b] == KEY_CLASH[b, a] <= most
