"""The columns of one of several stacked trials, whose names count the waves from its start."""

from dataclasses import replace

from pathdtr.data.panel.codebook import Catalogue, Derived, name_at_wave
from pathdtr.data.panel.schema import Codebook, Rule, Variable, names_at

_BEFORE = "at the wave before"


class TrialCatalogue(Catalogue):
    """The `codebook`'s panel has the trial's own waves. Its variables also have the earlier ones.

    Wave 1 is the start, and wave 0 the one before. If the panel has no such wave, a constant stands
    in for it. Any wave before that serves only variables that are measured once, such as sex.
    """

    def __init__(self, codebook: Codebook, earlier_waves: tuple[int, ...]) -> None:
        self.earlier_waves = earlier_waves
        self.start = codebook.panel.waves[0]
        super().__init__(codebook, renumber=True)
        self.columns = {name: self._dated(column) for name, column in self.columns.items()}
        stand_ins = [] if earlier_waves else self._stand_ins()
        self.stand_ins = frozenset(column.name for column in stand_ins)
        self.columns = {column.name: column for column in stand_ins} | self.columns
        self.inputs |= {name: [] for name in self.stand_ins}
        self._order += [column.name for column in stand_ins]

    @property
    def home_wave(self) -> int:
        """The start or, if the codebook names no households there, the last wave that has them."""
        waves = [*self.earlier_waves, self.codebook.panel.waves[0]]
        named = [wave for wave in waves if names_at(self.codebook.panel.household, wave)]
        return max(named, default=waves[-1])

    def hint(self, name: str) -> str:
        if name.rstrip("0123456789").removesuffix("_") not in self.codebook.variables:
            return ""
        return " With `starts`, names count the waves from 1 at a trial's start, and 0 is before."

    def _name_at(self, name: str, wave: int) -> str:
        if wave not in self.earlier_waves or not self.codebook.variables[name].waves:
            return super()._name_at(name, wave)
        return name_at_wave(name, 0) if wave == self.earlier_waves[-1] else f"{name} at wave {wave}"

    def _dated(self, column: Derived) -> Derived:
        """With a label that suits every trial. Earlier waves are read only if they are used."""
        if not column.variable.waves:
            return column
        if column.wave in self.earlier_waves:
            unkept = column.variable.model_copy(update={"keep": False})
            return replace(column, variable=unkept, when=_BEFORE)
        later = self.codebook.panel.waves.index(column.wave)
        when = {0: "at the start", 1: "at the next wave"}.get(later, f"{later} waves on")
        return replace(column, when=when)

    def _stand_ins(self) -> list[Derived]:
        """0 for each variable of the first wave, or the first of its levels if it is text."""
        stand_ins = []
        for name, variable in self.codebook.variables.items():
            if self.start in variable.waves and name_at_wave(name, 0) not in self.columns:
                value = variable.level_order[0] if variable.is_text else 0.0
                constant = Variable(
                    label=variable.label,
                    waves=variable.waves,
                    rules=(Rule(when={}, value=value),),
                    keep=False,
                )
                stand_ins.append(
                    Derived(name_at_wave(name, 0), name, constant, variable.waves[0], _BEFORE)
                )
        return stand_ins
