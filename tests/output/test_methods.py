import pytest

import divrate
from divrate.output.methods import methods_paragraph


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (
            {"doubling_time": 30, "time_unit": "min"},
            ["5,000", "time of 30 min", "exponential growth; no uneven division, pause"],
        ),
        (
            {"growth_rate": 2, "organism": "animal", "noise_cv": 0.03},
            ["rate of 2", "noise 0.03; no pause or offset", "power 0.594 to 1.11"],
        ),
        (
            {"doubling_time": 9, "sampling": "lineage", "gate": (2, None)},
            ["mean cycle time of 9", "Sizes below 2 were"],
        ),
    ],
)
def test_the_paragraph_states_the_settings(sizes, options, phrases):
    text = methods_paragraph(divrate.estimate(sizes, **options).summary())
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_the_kernel_method_is_credited(sizes):
    text = methods_paragraph(divrate.estimate_gl(sizes, growth_rate=1, growth=0.5).summary())
    assert "Doumic" in text
    assert "size^0.5" in text
