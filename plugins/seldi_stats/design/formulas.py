"""Any other question, as a formula and contrasts in the way that limma's users write them."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seldi_openms import Array, Column, SeldiError, listed, pick

from .questions import Comparison, Question, pairs, within
from .terms import levels_of, standardised

_AS_LABELS = ("C", "factor")
#: A formula runs as Python, and may come with someone else's recipe. So it may call only these.
_FUNCTIONS = (*_AS_LABELS, "I", "log", "log2", "log10", "sqrt", "poly", "bs", "center", "scale")
_SYNTAX = ast.Name, ast.Load, ast.Call, ast.keyword, ast.Constant, ast.BinOp, ast.UnaryOp
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def _parsed(text: str) -> Any:
    import formulaic

    if "|" in text:
        raise SeldiError(
            "stats.model: leave out the random effects. Subjects are allowed for anyway"
        )
    try:
        return formulaic.Formula(text.strip().removeprefix("~"))
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise SeldiError(f"stats.model: '{text}': {str(error).splitlines()[0]}") from None


def _variables(factor: Any) -> list[str]:
    """The columns that a factor of a formula names."""
    if factor.eval_method.value != "python":
        return [factor.expr] if factor.eval_method.value == "lookup" else []
    quoted = re.findall("`(.*?)`", factor.expr)
    nodes = [*ast.walk(ast.parse(re.sub("`.*?`", "1", factor.expr), mode="eval").body)]
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    plain = all(isinstance(node, (*_SYNTAX, *_OPERATORS, ast.Pow)) for node in nodes)
    if not plain or any(getattr(one, "id", "") not in _FUNCTIONS for one in called):
        raise SeldiError(
            f"stats.model: '{factor.expr}' cannot be used. Functions: {', '.join(_FUNCTIONS)}"
        )
    return quoted + [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]


def variables(text: str, known: Collection[str]) -> dict[str, str]:
    """Each name in a formula, with the column of the sheet that it means."""
    formula = _parsed(text)
    if "~" in text.strip().removeprefix("~"):
        raise SeldiError(f"stats.model: write '{text}' without the part before '~'")
    names = [name for term in formula for factor in term.factors for name in _variables(factor)]
    if not names:
        raise SeldiError(f"stats.model: '{text}' names no column of the sample sheet")
    try:
        return {name: pick([name], known, "column")[0] for name in names}
    except SeldiError as error:
        raise SeldiError(f"stats.model: {error}") from None


def of_formula(
    text: str,
    contrasts: str,
    columns: Mapping[str, Column],
    groups: Sequence[str],
    samples: Sequence[str],
    all_pairs: bool,
    untested: Collection[str],
) -> Question:
    """`columns` has `group` too. Terms with `untested` columns are only adjusted for."""
    model = _Model(text, columns, groups, samples)
    if contrasts:
        found = [
            model.contrast(part.strip()) for part in re.split("[;,]", contrasts) if part.strip()
        ]
        what = listed([one.words for one in found])
    else:
        found = [*model.terms(all_pairs, untested)]
        what = listed([*dict.fromkeys(one.term for one in found)])
    if not found:
        raise SeldiError(f"stats.model: '{text}' has nothing to test. Add --contrast")
    labels = model.table.select_dtypes("category")
    return Question(
        words=f"the model {text} is fitted to test {what}",
        matrix=model.matrix / model.scale,
        cells=pd.factorize(pd.Series([*map(tuple, labels.to_numpy())]))[0],
        comparisons=_rescaled(found, model.scale),
        columns=[*model.names.values()],
    )


def _rescaled(found: Sequence[Comparison], scale: Array) -> list[Comparison]:
    """For the columns in units that keep the fit well conditioned."""
    new: dict[Comparison | None, Comparison] = {}
    for one in found:
        new[one] = replace(one, contrasts=one.contrasts / scale, parent=new.get(one.parent))
    return [*new.values()]


class _Model:
    """A formula's matrix, with treatment contrasts as in R."""

    def __init__(
        self,
        text: str,
        columns: Mapping[str, Column],
        groups: Sequence[str],
        samples: Sequence[str],
    ) -> None:
        import formulaic

        self.names, self.table = variables(text, columns), pd.DataFrame(index=range(len(samples)))
        for name, column in ((name, columns[own]) for name, own in self.names.items()):
            wrapped = re.search(rf"\b({'|'.join(_AS_LABELS)})\(\s*`?{re.escape(name)}`?\s*\)", text)
            if column.kind == "label" or wrapped:
                levels, codes = levels_of(column, groups if column.name == "group" else ())
                self.table[name] = pd.Categorical.from_codes(codes, pd.Index(levels))
            else:
                standardised(column, samples, "model")  # which refuses a cell that is no number
                self.table[name] = column.values - column.values.min() * (column.kind == "date")
            if self.table[name].nunique() < 2:
                raise SeldiError(f"stats.model: all samples have the same {column.name}")
        context = {"factor": lambda labels: labels, "sqrt": np.sqrt}
        try:
            with np.errstate(all="ignore"):
                made = _parsed(text).get_model_matrix(self.table, context, na_action="ignore")
        except (formulaic.errors.FormulaicError, TypeError, ValueError) as error:
            raise SeldiError(f"stats.model: '{text}': {str(error).splitlines()[0]}") from None
        self.spec, self.context, self.matrix = made.model_spec, context, np.asarray(made, float)
        for row, place in np.argwhere(~np.isfinite(self.matrix))[:1]:
            name = self.spec.column_names[place]
            raise SeldiError(f"stats.model: {name} has no value for the sample {samples[row]}")
        self.scale = np.where(self.matrix.any(axis=0), np.abs(self.matrix).max(axis=0), 1)
        # Whatever is the same in all samples, such as the unit of the heights, adds this.
        self.constant = np.linalg.lstsq(self.matrix, np.ones(len(samples)))[0]
        if not np.allclose(self.matrix @ self.constant, 1, atol=1e-6):
            raise SeldiError(f"stats.model: '{text}' needs its intercept. Leave out '0 +' or '- 1'")

    def _row(self, **levels: Any) -> Array:
        """The mean row of the matrix if all samples had these values."""
        table = self.table.copy()
        for name, level in levels.items():
            table[name] = pd.Series([level] * len(table), dtype=table[name].dtype)
        rows = np.asarray(self.spec.get_model_matrix(table, self.context), float)
        return np.asarray(rows.mean(axis=0))

    def _levels(self, name: str) -> list[str]:
        is_label = isinstance(self.table[name].dtype, pd.CategoricalDtype)
        return [*self.table[name].cat.categories] if is_label else []

    def terms(self, all_pairs: bool, untested: Collection[str]) -> Iterator[Comparison]:
        """A term that also interacts is tested at the others' reference, as in R."""
        own = {term: [v for f in term.factors for v in _variables(f)] for term in self.spec.terms}
        unit = np.eye(len(self.constant))
        for term, names in own.items():
            rows = unit[self.spec.term_indices[term]]
            if not names or not len(rows) or {self.names[name] for name in names} & {*untested}:
                continue
            label = ":".join(dict.fromkeys(self.names[name] for name in names))
            others = (other for more in own.values() if {*names} < {*more} for other in more)
            base: dict[str, Any] = {
                v: next(iter(self._levels(v)), 0) for v in others if v not in names
            }
            if len(names) == 1 and (levels := self._levels(names[0])):
                means = {level: self._row(**base, **{names[0]: level}) for level in levels}
                there = np.all([self.table[v] == at for v, at in base.items() if at != 0], axis=0)
                labels = np.where(there, self.table[names[0]].astype(object), "")
                found = pairs(labels, levels, means, all_pairs, label)
            elif np.abs(rows @ self.constant).max() > 1e-6:  # the means of cells, and no change
                continue
            else:
                single = f"each unit of {term}" if len(names) == 1 else self._name(rows[0].argmax())
                words = single if len(rows) == 1 else str(term)
                found = [Comparison(words=words, contrasts=rows, term=label, joint=len(rows) > 1)]
            where = [", ".join(map(str, part)) for part in (base, base.values())]
            yield from within(found, *where) if base else found

    def _name(self, place: int | np.intp) -> str:
        """A coefficient as R names it: `groupcase:day4`."""
        parts = re.sub(
            rf"\b(?:{'|'.join(_AS_LABELS)})\((.*?)\)", r"\1", self.spec.column_names[place]
        )
        return re.sub(r"\[(?:T\.)?(.*?)\](?=:|$)", r"\1", parts)

    def _words(self) -> dict[str, Array]:
        """What a contrast may name. A coefficient's name goes before a level's."""
        labelled = {name: levels for name in self.table if (levels := self._levels(str(name)))}
        known: dict[str, Array] = {}
        for name, levels in labelled.items():
            own = {level: self._row(**{str(name): level}) for level in levels}
            known |= {
                level: row for level, row in own.items() if not re.fullmatch(r"[\d.]+", level)
            }
            known[f"{name}{levels[0]}"] = np.zeros(len(self.constant))  # the reference's
        for cell in self.table[[*labelled]].drop_duplicates().to_dict("records") * (
            len(labelled) > 1
        ):
            row = self._row(**{str(name): level for name, level in cell.items()})
            known |= {mark.join(cell.values()): row for mark in ".:_"}
        for place, row in enumerate(np.eye(len(self.constant))):
            name = self._name(place)
            known |= dict.fromkeys(
                [self.spec.column_names[place], name, name.replace(":", ".")], row
            )
        return known

    def contrast(self, text: str) -> Comparison:
        known = self._words()
        title, equals, body = text.rpartition("=")
        names = sorted(known, key=len, reverse=True)
        pattern = rf"`?(?<![\w.:])({'|'.join(map(re.escape, names))})(?![\w.:\[])`?"
        used = re.findall(pattern, body)
        code = re.sub(pattern, lambda match: f"_{names.index(match[1])}", body).strip()
        try:
            with np.errstate(all="raise"):
                row = _evaluated(ast.parse(code, mode="eval").body, [known[name] for name in names])
        except (ArithmeticError, LookupError, SyntaxError, ValueError):
            row = np.zeros(0)
        if np.ndim(row) != 1 or not np.any(row):
            offered = [self._name(place) for place in range(len(self.constant))]
            raise SeldiError(
                f"stats.contrast: '{text}' is no sum or difference of the model's levels and "
                f"coefficients. Those are {listed(offered, 30)}"
            )
        if abs(row @ self.constant) > 1e-6:
            raise SeldiError(f"stats.contrast: '{text}' is no difference. Write one, as in 'b - a'")
        words = title.strip() if equals else text
        found = Comparison(words=words, contrasts=np.asarray(row)[None], term=words)
        for name in self.table if re.fullmatch(r"_\d+ *- *_\d+", code) else ():
            levels = [word.removeprefix(str(name)) for word in used]
            if {*levels} <= {*self._levels(str(name))}:
                level, reference = levels
                sides = tuple(np.asarray(self.table[name] == own) for own in (reference, level))
                term = self.names[str(name)]
                return replace(found, term=term, level=level, reference=reference, sides=sides)  # type: ignore[arg-type]
        return found


def _evaluated(node: ast.expr, rows: Sequence[Array]) -> Any:
    """A linear combination of the rows, which the names `_0`, `_1` and so on stand for."""
    if isinstance(node, ast.Name) and node.id[0] == "_":
        return rows[int(node.id[1:])]
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return node.value
    if isinstance(node, ast.UnaryOp):
        return _OPERATORS[type(node.op)](_evaluated(node.operand, rows))
    if isinstance(node, ast.BinOp):
        left, right = _evaluated(node.left, rows), _evaluated(node.right, rows)
        allowed = {ast.Mult: [(0, 0), (0, 1), (1, 0)], ast.Div: [(0, 0), (1, 0)]}
        if (np.ndim(left), np.ndim(right)) in allowed.get(type(node.op), [(0, 0), (1, 1)]):
            return _OPERATORS[type(node.op)](left, right)
    raise ValueError
