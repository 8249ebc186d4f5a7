"""What a method reports."""

from dataclasses import dataclass, field
from typing import Any

from library.structure.form import Section
from mixer.plots.pictures import Picture


@dataclass(frozen=True, eq=False)
class Findings:
    """Times are seconds in the whole file, also for an excerpt."""

    pictures: tuple[Picture, ...]  # these hold the arrays
    facts: dict[str, Any] = field(default_factory=dict)  # plain values, by names that carry a unit
    sections: tuple[Section, ...] | None = None  # None from a method that looks for none

    def json(self) -> dict[str, Any]:
        if self.sections is None:
            return dict(self.facts)
        sections = [
            {"start_s": round(s.start_s, 2), "end_s": round(s.end_s, 2), "label": s.label}
            for s in self.sections
        ]
        return self.facts | {"sections": sections}
