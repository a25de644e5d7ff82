"""The words of risk. Annual figures are small, and none may read as zero."""

from dataclasses import dataclass
from math import inf

from quakeward.outputs.chance_legend import has_severe_state
from quakeward.outputs.language import Language
from quakeward.outputs.report.wording import UNKNOWN, Wording
from quakeward.outputs.rounding import decimals, rounded
from quakeward.outputs.state_names import state_names
from quakeward.results.risk import RiskRun

_RAREST = 1e-7  # a year
_OFTEN = 0.1  # a year: from here on, "1 in 3 years" would round too coarsely
_LEAST_AMOUNT, _LEAST_SHARE = 1e-6, 1e-6


@dataclass(frozen=True, kw_only=True)
class RiskWording(Wording):
    """A text may name the `{years}` and the `{damage}` that counts as severe without being given them."""

    run: RiskRun

    @classmethod
    def of(cls, run: RiskRun, language: Language) -> "RiskWording":
        return cls(language, intervals=False, subject="risk", run=run)

    def __call__(self, key: str, **values: object) -> str:
        if "{years}" in self.strings[key]:
            values["years"] = self.language.years(self.run.years)
        if "{damage}" in self.strings[key]:
            values["damage"] = self._damage()
        return super().__call__(key, **values)

    def _damage(self) -> str:
        run = self.run
        if run.has_index and has_severe_state(run.scale):
            return self("severe_or_worse")
        return self("state_or_worse", state=self.language.state(run.scale.states[run.severe + 1]))

    def reached(self) -> list[str]:
        """The name of each state but the first, with "or worse" for all but the last."""
        *milder, worst = state_names(self.run.scale, self.run.rules, self.language)[1:]
        return [*(self("or_worse", state=name) for name in milder), worst]

    def amount(self, value: float | None, most: float = inf) -> str:
        """An estimate to two significant digits, however small."""
        if value is None or value != value:
            return UNKNOWN
        if value < 0:
            return f"−{self.amount(-value)}"
        if 0 < value < _LEAST_AMOUNT:
            return f"<{self.short(_LEAST_AMOUNT)}"
        digits = decimals(value)
        return self.number(value, digits) if digits else self.number(rounded(value, most))

    def _with_currency(self, figure: str) -> str:
        currency = self.run.options.currency
        return self("money", amount=figure, currency=currency) if currency and figure != UNKNOWN else figure

    def money(self, value: float | None) -> str:
        """An estimate, with the currency if the run names one."""
        return self._with_currency(self.amount(value))

    def exact(self, value: float) -> str:
        """To the unit, or to two significant digits where that is finer."""
        return self.number(value, decimals(value))

    def price(self, value: float) -> str:
        """A cost or a budget, which is no estimate. Rounded as one, spending could seem to pass the budget."""
        return self._with_currency(self.exact(value))

    def in_currency(self, label: str) -> str:
        """The heading of a column of money."""
        currency = self.run.options.currency
        return self("measure_in", measure=label, currency=currency) if currency else label

    def share(self, share: float | None) -> str:
        """In percent, to two significant digits. Nothing is certain, so none reads as 100."""
        if share is None or share != share:
            return UNKNOWN
        if 0 < share < _LEAST_SHARE:
            return self("percent", number=f"<{self.short(100 * _LEAST_SHARE)}")
        return self("percent", number=">99" if share > 0.99 else self.amount(100 * share))

    def ratio(self, ratio: float | None) -> str:
        """Of benefit to cost. One that falls short of 1 never reads as 1."""
        return self.amount(0.99 if ratio is not None and 0.99 < ratio < 1 else ratio)

    def yearly(self, rate: float | None) -> str:
        """Such as "3.1 a year" and "1 in 2,400 years"."""
        if rate is None or rate != rate or rate == 0:
            return self.amount(rate)
        if rate < 0:
            return self("rise_of", figure=self.yearly(-rate))
        if rate >= _OFTEN:
            return self("a_year", amount=self.amount(rate))
        return self("one_in" if rate >= _RAREST else "rarer", count=self.number(rounded(1 / max(rate, _RAREST))))
