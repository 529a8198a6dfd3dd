import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import softland


def test_a_study_comes_as_tables_and_loads_again(cart):
    seen = []
    study = softland.run(
        cart, runs=np.int64(60), trajectories=True, progress=lambda *counts: seen.append(counts)
    )
    assert study.runs.cost.to_numpy() == approx(0.012 * study.runs.distance.to_numpy() ** 2, 1e-3)
    assert len(study.trajectories) == 60 * 5
    assert seen[-1] == (60, 60)
    assert study.report.exists()
    assert study.summary["statistics"]["requirements"][0]["verdict"] == "met"
    again = softland.load(study.folder)
    pd.testing.assert_frame_equal(again.runs, study.runs)
    assert again.summary == study.summary


def test_a_dataframe_of_cases_keeps_its_labels_and_digits(cart):
    labels = ["007", "NA", "=1+1", 'a, "b"', "total"]
    cases = pd.DataFrame({"distance": [1 / 3, 20, 30, 1e3 / 7, 50 + 1 / 3 + 1e3 / 7]}, index=labels)
    runs = softland.run(cart, cases=cases).runs
    assert list(runs.label) == labels
    assert list(runs.distance) == list(cases.distance)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rnus": 3}, '"rnus".*runs'),
        ({"set": {"distanse": 3}}, "distance"),
        ({"cases": [{"distance": 1}, {"distance": None}]}, r"cases\[1\]: distance holds null"),
        ({"set": {"distance": np.nan}}, "set.distance is nan"),
        ({"cases": pd.DataFrame({"distance": [1, None]})}, r"cases.iloc\[1\].*distance"),
    ],
)
def test_bad_input_is_named(cart, options, words):
    with pytest.raises(softland.InputError, match=words):
        softland.run(cart, **options)


def test_a_folder_with_no_results_is_refused():
    with pytest.raises(softland.InputError, match="no summary.json"):
        softland.load(".")


@pytest.mark.filterwarnings("error")
def test_the_questions_have_their_closed_forms(cart):
    risk = softland.risk(cart, runs=3000)
    assert risk.probability == approx(norm.sf(4.5), rel=0.3)
    assert softland.load(risk.folder).interval == risk.interval
    assert (softland.run(cart, cases=risk.modes).runs.cost > 252.3).all()
    worst = softland.worst(cart, "cost", sigma=2)
    assert (worst.value, worst.inputs["distance"]) == approx((172.8, 120), 1e-3)
    slopes = softland.run(cart, runs=1, sensitivities=True).sensitivities
    assert slopes.loc["distance", "cost"] == approx(2.4, 1e-3)


def test_compare_takes_studies(cart):
    near, far = (softland.run(cart, set={"distance": distance}) for distance in (50, 100))
    assert softland.compare(near, far).summary["compare"]["cost"]["difference"] == approx(90, 1e-3)


def test_a_solver_replans_and_outlives_bad_input(cart):
    with softland.Solver(cart) as solver:
        (plan,) = solver.solve([{"distance": 50}])
        with pytest.raises(softland.InputError, match="v"):
            solver.replan(plan, time=5, state={"x": 25})
        with pytest.raises(softland.InputError, match="distance holds null"):
            solver.solve([{"distance": None}])
        later = solver.replan(plan, time=5, state={"x": 25, "v": np.float32(7.5)})
        assert (later.status, later.trajectory.t[0]) == ("converged", approx(5))
        assert (later.cost, later.final_time, later.at(7.5)["u"]) == approx((30, 10, -1.5), 1e-2)
    with pytest.raises(softland.InputError, match="closed"):
        solver.solve()
