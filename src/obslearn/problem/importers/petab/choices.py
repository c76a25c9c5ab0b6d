"""Values that differ from row to row, as inputs.

Numbers go into a column as they are. Formulas cannot, so a second column says which one applies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from obslearn.model.expressions.elementary import equal, where
from obslearn.model.expressions.graph import Value
from obslearn.problem.importers.petab.study import Term
from obslearn.problem.importers.sbml.formulas import Lookup, Math
from obslearn.support.arrays import Array


@dataclass(frozen=True)
class Choices:
    """Gathers the columns that its values need. Equal columns are kept once."""

    columns: dict[str, Array] = field(default_factory=dict)
    _names: dict[bytes, str] = field(default_factory=dict)

    def value(
        self,
        name: str,
        options: Sequence[Term | None],
        leaf: Lookup,
        write: Callable[[Math | None], Value],
    ) -> Value:
        """For one option a row. `write` gives the value of any that is not a number."""
        cases = [float if isinstance(one, float) else one for one in options]
        places = {case: place for place, case in enumerate(dict.fromkeys(cases))}

        def of(case: Any) -> Value:
            if case is not float:
                return write(case)
            first = next(one for one in options if isinstance(one, float))
            numbers = [one if isinstance(one, float) else first for one in options]
            return self._input(name, numbers, leaf)

        result, *others = map(of, places)
        which = self._input(f"{name} (case)", [places[case] for case in cases], leaf)
        for place, value in enumerate(others, start=1):
            result = where(equal(which, place), value, result)
        return result

    def _input(self, name: str, values: Sequence[float], leaf: Lookup) -> Value:
        column = np.array(values, float)
        if (column == column[0]).all():
            return float(column[0])
        name = self._names.setdefault(column.tobytes(), name)
        self.columns[name] = column
        return leaf(name)
