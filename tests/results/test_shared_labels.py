"""What results hand out is the user's to change, the name of its index included."""

import pytest
from inputs.cases import every_family, study

OUTPUTS = {
    "results": lambda res, data: [
        *(res.params, res.theta, res.penalty_factors, res.scores, res.fittedvalues, res.resid),
        res.predict(data),
    ],
    "path": lambda res, data: [
        *(res.path.coefs, res.path.theta, res.path.penalty_factors, res.path.scores),
        *(res.path.predict(), res.path.predict(data)),
    ],
}


@every_family
@pytest.mark.parametrize("outputs", OUTPUTS)
def test_naming_an_index_changes_neither_the_results_nor_the_data(family, outputs):
    s = study(family)
    data = s.data
    res = s.formula(data=data).fit_path(lambdas=[0.1]).at(0.1)
    for output in OUTPUTS[outputs](res, data):
        output.index.name = "mine"
    assert {output.index.name for output in OUTPUTS[outputs](res, data)} == {None}
    assert (data.index.name, data.columns.name, s.Z.columns.name) == (None, None, None)
