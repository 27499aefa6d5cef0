"""The study's config. It is checked in full before any job starts."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from offtrend.methods import METHODS
from offtrend.methods.runner import find_method, parse_settings
from offtrend.settings import Settings, StanSettings
from offtrend.simulation.design import CLUSTERED, Design
from offtrend.steps import Step
from offtrend.study.geography import ExpectedSettings, MapSettings
from offtrend.study.given import GivenData

# Names become folders.
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]


class Dataset(Settings):
    """Either simulated, or given as files."""

    simulate: Design | None = None
    given: GivenData | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.simulate is None) == (self.given is None):
            raise ValueError("a data set needs exactly one of 'simulate' and 'given'")
        return self


class StudyConfig(Settings):
    format_version: Literal[1] = 1
    study: Name = "default"
    seed: int = Field(default=1, ge=0)
    data_dir: str = "."
    map: MapSettings = MapSettings()
    expected: ExpectedSettings = ExpectedSettings()
    datasets: dict[Name, Dataset] = Field(
        default={"isolated": Dataset(simulate=Design()), "clustered": Dataset(simulate=CLUSTERED)},
        min_length=1,
    )
    methods: dict[str, dict[str, Any]] = Field(
        default={name: {} for name in METHODS}, min_length=1, validate_default=True
    )
    stan: StanSettings = StanSettings()
    compare_with_thesis: bool = False

    @field_validator("methods", mode="before")
    @classmethod
    def _complete_methods(cls, methods: Any) -> Any:
        if not isinstance(methods, dict):
            return methods
        return {
            name: parse_settings(name, given or {}).model_dump() for name, given in methods.items()
        }

    @model_validator(mode="after")
    def _inputs_are_usable(self) -> Self:
        if self.map.path is not None and self.expected.column is None:
            raise ValueError("expected.column must name the expected counts of your own map")
        named = {
            "map.path": self.map.path,
            "map.check_against": self.map.check_against,
            "expected.path": self.expected.path,
        }
        for name, given in self.given.items():
            named[f"datasets.{name}.given.counts"] = given.counts
            named[f"datasets.{name}.given.unusual"] = given.unusual
        for key, path in named.items():
            if path is not None and not Path(self.locate(path)).exists():
                raise ValueError(f"{key}: there is no file {self.locate(path)} (see data_dir)")
        return self

    def locate(self, path: str) -> str:
        return str(Path(self.data_dir).expanduser() / Path(path).expanduser())

    @property
    def simulated(self) -> dict[str, Design]:
        return {name: data.simulate for name, data in self.datasets.items() if data.simulate}

    @property
    def given(self) -> dict[str, GivenData]:
        return {name: data.given for name, data in self.datasets.items() if data.given}

    def steps_of(self, method: str) -> list[Step]:
        return find_method(method).load().steps(parse_settings(method, self.methods[method]))

    @property
    def steps(self) -> dict[str, Step]:
        return {step.name: step for method in self.methods for step in self.steps_of(method)}
