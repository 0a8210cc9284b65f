"""What a user should know before trusting a result, as data. report/text/ words it."""

from pathdtr.basics.validation import Record

Fact = bool | int | float | str | tuple[str, ...]


class Note(Record):
    """`facts` are names from the model and figures of the fit, and never a count of the data."""

    kind: str
    stage: int | None = None
    facts: dict[str, Fact] = {}

    @classmethod
    def of(cls, kind: str, stage: int | None = None, **facts: object) -> "Note":
        return cls.model_validate({"kind": kind, "stage": stage, "facts": facts})
