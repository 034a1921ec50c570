import pickle

import numpy as np
import pytest

from tailbook import InputError, Settings


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"senarios": 1000}, "Did you mean 'scenarios'"),
        ({"confidence": [0.99, 99.9]}, "cannot be 99.9.*fractions"),
        ({"confidence": []}, "confidence"),
        ({"correlation": float("nan")}, "correlation"),
        ({"correlation": 1}, "less than 1"),
        ({"steps": True}, "true or false"),
        ({"start": 20260101}, "YYYY-MM-DD"),
        ({"scenarios": 10**12}, "scenarios"),
        ({"steps": 600, "step_months": 12}, "100 years"),
        ({"method": "fast"}, "'plain'"),
    ],
)
def test_bad_values_are_refused_with_a_remedy(values, message):
    with pytest.raises(InputError, match=message) as caught:
        Settings().replace(**values)
    assert len(caught.value.issues) == 1
    assert pickle.loads(pickle.dumps(caught.value)).issues == caught.value.issues


def test_single_values_and_numpy_values_are_taken():
    found = Settings(confidence=np.float64(0.99), by="sector", seed=np.int64(3), scenarios=1e5)
    assert found == Settings(confidence=(0.99, 0.99), by=["sector"], seed=3, scenarios=100_000)
