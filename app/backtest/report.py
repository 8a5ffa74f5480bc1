"""What a backtest finds. "By chance" is the same figure for assets that fail at a steady rate."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, Field

from app.domain.settings import AlarmTest, Baseline
from app.wording.clusters import ClusterFigures

Foretold = Literal["yes", "no", "too_few"]
RuleName = Literal["alarm", "papers", "three_in_90_days"]
WarningCode = Literal[
    "bursts",
    "irregular",
    "regular",
    "wide_merge",
    "thin_assets",
    "no_fits",
    "no_register",
    "silent_assets",
    "silence",
    "short_record",
    "unmeasured",
]


class Levels(BaseModel):
    normal: int
    watch: int
    alarm: int


class Yearly(BaseModel):
    count: int
    a_year: float | None = Field(description="Null where the record spans no time.")
    a_year_by_chance: float | None


class EarlyShare(BaseModel):
    """How often the next failure came within a quarter of the mean."""

    judged: int = Field(description="The rows after which the record went on long enough to tell.")
    cut_short: int = Field(description="The other rows, which are left out.")
    early: int
    share: float | None
    low: float | None = Field(description="With `high`, the share's 95% interval.")
    high: float | None
    share_by_chance: float | None


class LevelFigures(BaseModel):
    rows: Yearly
    episodes: Yearly | None = Field(description="Those that reached this level and no higher.")
    early: EarlyShare


class Followed(BaseModel):
    """What came after the row that raised an alarm, within its episode."""

    failures: int
    failures_by_chance: float
    cost: float | None = Field(description="Null where no order has a cost.")


class RuleFigures(BaseModel):
    rule: RuleName
    rows: Yearly
    episodes: Yearly
    early: EarlyShare
    early_otherwise: EarlyShare = Field(description="After the rows that the rule left alone.")
    foretold: Foretold
    followed: Followed


class Year(BaseModel):
    year: int
    alarms: int
    alarms_by_chance: float


class WorstEpisode(BaseModel):
    asset_id: str
    name: str | None
    mode: str | None = Field(None, description="Where the alarm was on one failure mode.")
    raised_on: date
    last_on: date
    flagged_rows: int
    chance: float | None
    what_happened: str
    failures_followed: int
    cost_followed: float | None


class Threshold(BaseModel):
    alarm_chance: float
    alarms: Yearly


class Budget(BaseModel):
    alarms_a_year: float = Field(description="As asked for.")
    alarm_chance: float | None = Field(description="Null where no threshold keeps within it.")
    alarms: Yearly | None = Field(description="What that threshold would have opened.")
    assets_with_own_threshold: int
    verdict: str


class SaidAndSeen(BaseModel):
    """The probability of another failure within `days` of a row at `alarm`."""

    summary: str
    days: float
    alarms: int = Field(description="The newest 1,000 rows at most, of those that can be judged.")
    said: float = Field(description="The average of the headline forecast.")
    said_if_recent_rate: float = Field(description="The average of the exact forecast.")
    seen: float
    low: float = Field(description="With `high`, the 95% interval of `seen`.")
    high: float


class DataWarning(BaseModel):
    code: WarningCode
    finding: str
    advice: str
    setting: str | None = Field(None, description="The setting that would help.")
    value: float | None = Field(None, description="The value to try, where the data suggests one.")
    examples: list[str] = Field([], description="Up to five of the assets or groups concerned.")


class Backtest(BaseModel):
    kind: str
    assets: int = Field(description="Those with at least one order that counts.")
    orders: int
    rows: int
    modes: int = Field(0, description="The failure modes that are screened, counted by asset.")
    years: float = Field(description="`first_on` to `last_on`, less a silence of over two years.")
    first_on: date | None
    last_on: date | None
    levels: Levels
    settings: dict[str, float] = Field(description="Those that most of the assets were scored by.")
    alarm_test: AlarmTest = Field("any_cell", description="That of most of the assets.")
    currency: str | None = None
    baselines: dict[Baseline, int] = Field(description="The rows that were judged against each.")
    verdict: list[str]
    by_level: dict[Literal["alarm", "watch", "normal"], LevelFigures]
    rules: list[RuleFigures]
    said_and_seen: SaidAndSeen | None = None
    by_year: list[Year]
    worst_episodes: list[WorstEpisode]
    clusters: list[ClusterFigures] = Field([], description="Newest first.")
    thresholds: list[Threshold] = Field(description="The alarms at other plant-wide thresholds.")
    budget: Budget | None
    warnings: list[DataWarning]
