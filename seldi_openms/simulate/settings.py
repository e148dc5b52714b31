"""What a simulated study is like."""

from dataclasses import dataclass

from ..model.errors import SeldiError
from ..model.parameters import Tolerance, check, declared, parameter

_NEED_DAYS = (
    *("plates", "confounding", "pools", "day_effect", "day_gain", "day_noise", "plate_effect"),
    "order_effect",
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The design of a study and the instrument that measures it."""

    samples: int = parameter(40, "Spectra; every second one is a case.", minimum=1)
    visits: int = parameter(
        1, "Weekly samples of each subject. A marker then starts level, and grows.", minimum=1
    )
    proteins: int = parameter(100, "Proteins, spread evenly in log m/z.", minimum=0)
    markers: int = parameter(0, "Common proteins that differ between the groups.", minimum=0)
    fold_change: float = parameter(2.0, "How much a marker differs, up or down.", minimum=1)
    one_way: bool = parameter(False, "All markers rise in the cases; else every second one falls.")
    height: float = parameter(10.0, "Median protein height.", unit="noise SDs", minimum=0.01)
    height_spread: float = parameter(1.2, "SD of log height between proteins.", minimum=0)
    variation: float = parameter(0.35, "SD of a protein's log height between samples.", minimum=0)
    min_prevalence: float = parameter(
        0.1, "Prevalence is uniform from this to 1.", minimum=0, maximum=1
    )
    common: float = parameter(
        0.25, "Share of proteins that are in every sample instead.", minimum=0, maximum=1
    )
    rare: float = parameter(
        0.0, "Share of proteins that are in 0.5% to 10% of samples instead.", minimum=0, maximum=1
    )
    min_gap: float = parameter(1.0, "Least distance between proteins.", unit="FWHMs", minimum=0)
    margin: float = parameter(
        3.0, "Least distance of a protein from the axis's ends.", unit="FWHMs", minimum=0
    )

    min_mz: float = parameter(2000.0, "Start of the axis.", minimum=500)
    max_mz: float = parameter(20000.0, "End of the axis.", maximum=200_000)
    tick: float = parameter(4.0, "Time between points.", unit="ns", minimum=0.25, maximum=32)
    fwhm: Tolerance = parameter(Tolerance("0.35%"), "Peak width at m/z 10,000.")
    broadening: float = parameter(
        1.0,
        "1: width follows the flight model. 0: it is a fixed share of m/z.",
        minimum=-1,
        maximum=2,
    )
    width_spread: float = parameter(0.08, "SD of log width between proteins.", minimum=0, maximum=1)
    tail: float = parameter(
        0.5, "Decay length of the high-mass tail.", unit="Gaussian SDs", minimum=0, maximum=5
    )
    tail_variation: float = parameter(
        0.0, "SD of the log tail between spectra.", minimum=0, maximum=1
    )
    wings: float = parameter(0.0, "Lorentzian share of the peak shape.", minimum=0, maximum=1)
    wide: float = parameter(
        0.0, "Share of proteins that are 1.3 to `widest` times wider.", minimum=0, maximum=1
    )
    widest: float = parameter(6.5, "How much wider a wide protein can be.", minimum=1.3, maximum=30)
    wide_fall: float = parameter(
        0.0, "A wide protein is lower by this power of its widening; 1 keeps its area.", minimum=0
    )
    bands: int = parameter(
        0, "Further tall proteins, 5 to 16 times as wide, each with a narrow one on top.", minimum=0
    )
    ladder: int = parameter(0, "Further proteins of like height at even distances.", minimum=0)
    flanks: int = parameter(0, "Further low proteins on the flanks of the tallest.", minimum=0)
    adducts: float = parameter(
        0.0,
        "Mean height of the unresolved adducts that trail a peak.",
        unit="peak heights",
        minimum=0,
    )

    correlation: float = parameter(
        -0.3, "Lag-1 correlation of the noise.", minimum=-0.9, maximum=0.995
    )
    smoothing: str = parameter(
        "box", "The filter behind a positive correlation.", choices=("box", "gauss", "decay")
    )
    shot_noise: float = parameter(
        0.03, "Variance added per unit of intensity.", unit="noise SDs", minimum=0
    )
    baseline: float = parameter(200.0, "Height of the matrix decay.", unit="noise SDs", minimum=0)
    baseline_removed: bool = parameter(False, "Subtract a lower envelope, as vendors do.")
    background: float = parameter(
        0.0, "Broad humps that all samples share.", unit="noise SDs", minimum=0
    )
    hump_width: float = parameter(
        8.0, "Those humps are 1 to 2.5 times as wide.", unit="FWHMs", minimum=1
    )
    ripple: float = parameter(
        0.0, "Chemical noise as wide as peaks; it fades with mass.", unit="noise SDs", minimum=0
    )
    ripple_shared: float = parameter(
        0.5, "Share of the ripple's variance that all samples have in common.", minimum=0, maximum=1
    )
    ripple_period: float | None = parameter(
        None, "Spacing of regular ripples; auto is irregular.", unit="FWHMs", minimum=1
    )
    drift: Tolerance = parameter(Tolerance("0.05%"), "SD of a spectrum's mass error at m/z 10,000.")
    jitter: float = parameter(0.02, "SD of a single peak's position.", unit="FWHMs", minimum=0)
    gain: float = parameter(0.25, "SD of a spectrum's log gain.", minimum=0, maximum=2)
    ceiling: float | None = parameter(
        None, "Where the detector saturates; auto is nowhere.", unit="noise SDs", minimum=1
    )
    spikes: float = parameter(0.0, "Mean number of one-point spikes in a spectrum.", minimum=0)
    ringing: float = parameter(
        0.0, "Height of the gate's ringing at the start.", unit="noise SDs", minimum=0
    )
    padding: float = parameter(
        0.0, "Share of the points that are constant at the end.", minimum=0, maximum=0.5
    )
    dropout: float = parameter(
        0.0, "Share of the points that are constant at some other place.", minimum=0, maximum=0.5
    )

    days: int = parameter(0, "Days of measurement. With 0, no date or plate is known.", minimum=0)
    plates: int = parameter(1, "Plates on each day.", minimum=1)
    confounding: float = parameter(
        0.0,
        "0: the run order is random. 1: the controls come first, on days of their own.",
        minimum=0,
        maximum=1,
    )
    pools: int = parameter(
        0, "Further spectra of all samples pooled, spread evenly along the run order.", minimum=0
    )
    day_effect: float = parameter(0.0, "SD of a protein's log2 height between days.", minimum=0)
    day_smooth: float = parameter(
        0.35, "Share of that variance which is a smooth curve in m/z.", minimum=0, maximum=1
    )
    day_gain: float = parameter(0.0, "SD of a day's log gain.", minimum=0, maximum=2)
    day_noise: float = parameter(0.0, "SD of a day's log noise.", minimum=0, maximum=2)
    plate_effect: float = parameter(0.0, "SD of a protein's log2 height between plates.", minimum=0)
    order_effect: float = parameter(
        0.0, "SD of a protein's log2 change from the first spectrum to the last.", minimum=0
    )
    calibration: float = parameter(
        0.0,
        "Mass error of the worst calibration. The first is right, and the others lie between.",
        unit="%",
        minimum=-5,
        maximum=5,
    )
    calibration_curve: float = parameter(
        0.0,
        "0: that error is the same at all masses. 1: it fades to none at the end of the axis.",
        minimum=0,
        maximum=2,
    )
    calibrated_by: str = parameter(
        "day", "What has a mass calibration of its own.", choices=("day", "plate")
    )

    def __post_init__(self) -> None:
        check(self, "simulate")
        if self.max_mz < 1.2 * self.min_mz:
            raise SeldiError("simulate.max_mz must be at least 1.2 times simulate.min_mz")
        if self.markers > self.proteins:
            raise SeldiError("simulate.markers must not exceed simulate.proteins")
        if self.visits > 1 and self.samples % (2 * self.visits):
            raise SeldiError("simulate.samples must be a multiple of twice simulate.visits")
        if self.days * self.plates > self.samples:
            raise SeldiError("simulate.days times simulate.plates must not exceed simulate.samples")
        for name in _NEED_DAYS:
            if not self.days and getattr(self, name) != getattr(Settings, name):
                raise SeldiError(f"simulate.{name} needs simulate.days of 1 or more")
        calibrations = self.days * self.plates if self.calibrated_by == "plate" else self.days
        if self.calibration and calibrations < 2:
            raise SeldiError(f"simulate.calibration needs two {self.calibrated_by}s or more")


# So that `help` tells what each declaration says.
Settings.__doc__ = f"{Settings.__doc__}\n\nArgs:" + "".join(
    f"\n    {name}: {p.help} Takes {p.allowed}." for name, p in declared(Settings).items()
)

INSTRUMENTS = {
    "raw": Settings(),
    "smoothed": Settings(fwhm=Tolerance("0.45%"), correlation=0.93, baseline_removed=True),
    "broad": Settings(fwhm=Tolerance("0.9%"), correlation=0.4, tail=1.2),
}
