import io
import json
import re
from pathlib import Path

import numpy as np
import pytest

import divrate

README = Path(__file__).parents[2] / "README.md"


def truth(result):
    return float(re.search(r"divide at a mean size of (\d+\.\d+)", result.err)[1])


def test_without_faults_the_cells_are_the_solvers(run, steady):
    result = run("simulate --n 1,000 --seed 3 --noise-cv 4% --debris 0")
    drawn = np.loadtxt(io.StringIO(result.out), skiprows=1)
    assert drawn == pytest.approx(steady("ecoli", noise_cv=0.04).sample(1000, rng=3), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["population", "lineage"])
def test_faults_are_simulated_and_their_truth_is_told(run, sampling):
    flags = f"--split-sd 0.04 --pause 0.2 --offset 0.4 --clumps 0.03 --sampling {sampling}"
    made = run(f"simulate {flags} --debris 0.1 --out cells.csv")
    time = re.search(r"--doubling-time (\S+)", made.err)[1]
    line = f"estimate cells.csv {flags} --debris 0..0.5 --doubling-time {time} --json"
    found = json.loads(run(line).out)
    assert found["division_size_mean"] == pytest.approx(truth(made), rel=0.02)
    assert found["kappa"] == pytest.approx(1, rel=0.03)
    assert found["unknowns"][0]["value"] == pytest.approx(0.1, abs=0.02)


@pytest.mark.slow
def test_the_readme_recovers_what_it_simulates(run):
    example = README.read_text(encoding="utf-8").split("```bash\n")[1].split("```")[0]
    commands = re.findall(r"^divrate (.*)", example, re.MULTILINE)
    made, _ = map(run, commands)
    fit = divrate.load("divrate-results/fit.json")
    low, high = fit.interval("division_size_mean")
    assert low < truth(made) < high
    assert f"--doubling-time {fit.settings['doubling_time']:g}{fit.time_unit} " in made.err
    quoted = re.findall(r"\b\d\.\d\b", " ".join(re.findall("#.*", example)))
    assert quoted == [f"{truth(made):.1f}", f"{fit.division_size_mean:.1f}"]
