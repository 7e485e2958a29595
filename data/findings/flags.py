"""Every flag that a run can give a pylon, with the wording of its note. Its docstring is its meaning in the manual."""

import ast
import inspect
from enum import Enum
from functools import cache
from itertools import pairwise

# A fault leaves the pylon unassessed. An own doubt arises from the pylon or its place, and always stands in its note.
# A general one arises from a setting or a type: where every pylon has it, one warning says it in place of the notes.
# A warned one is general too, and the step that finds it gives that warning itself, with a cure. A quiet one marks
# knowledge that most projects lack: it stands in `flags` and on the sheet, and in no note or warning.
FAULT, OWN, GENERAL, WARNED, QUIET = range(5)


class Flag(Enum):
    """A kind of finding. Its name in lower case is the code that users filter by, so it never changes."""

    # The register.
    BAD_ROW = FAULT, "{cause}"
    """The row of the register cannot be read as one pylon."""
    BAD_VALUE = FAULT, '{column} "{cell}" {cause}'
    """A cell of the register holds something that cannot be."""
    NO_ID = FAULT, "no id"
    """The row has no id."""
    DUPLICATE_ID = FAULT, "duplicate id"
    """Another row has the same id."""
    NO_POSITION = FAULT, "{cause}"
    """The position is missing, unreadable, or outside the area of its reference system."""
    NO_YEAR_BUILT = FAULT, "no year built"
    """The year built is missing."""
    UNDATED_LOSS = FAULT, "measured_loss_mm needs the year in which it was inspected"
    """A measured loss has no year."""
    DEFAULT_USED = GENERAL, "{column} {value} is the project's default"
    """An empty cell is filled from `pylons.defaults`."""
    EMPTY_CELL = QUIET, "{column} is empty"
    """A column that could make it worse has no value for it."""
    CELL_IGNORED = OWN, '{column} "{cell}" {cause}, and is left out'
    """An optional cell cannot be read."""
    UNUSABLE_VALUE = OWN, '{column} "{cell}" {cause}'
    """A value for its ground, wires or foundations cannot be used, and is left out. It is `investigate` at best."""
    UNUSABLE_EQUIPMENT = OWN, "{place} is left out: {cause}"
    """A row of its attachments or extra wires cannot be used. It is `investigate` at best."""
    NOT_INSPECTED = QUIET, "no loss is measured: its corrosion is modelled"
    """It has no measured loss and no grade, so its loss of steel comes from the corrosion model."""
    LOSS_UNREAD = WARNED, 'its "{cell}" in the column "{column}" may be a loss of steel, and is not used'
    """A column that may hold its measured loss is not read. It is `investigate` at best."""
    OUTSIDE_AREA = WARNED, "lies outside the area that {system} is for"
    """Its position is possible, but its reference system is not meant for that place."""
    LINE_FILLED = WARNED, "its line is that of the row above"
    """The line's name stands only on the first of its rows."""
    DAY_NUMBER = GENERAL, "{column} is read from a spreadsheet's day number"
    """A year is read from a date that has lost its format."""
    LINE_IN_ID = OWN, "its number repeats on another line, so the line is part of its id"
    """The id is made of the line and the number."""
    GUESSED = WARNED, "rests on unchecked guesses: {guesses}"
    """The project file still lists guesses under `project.guessed`."""
    HEIGHT_ASSUMED = GENERAL, "height unknown: {height_m:g} m assumed"
    """Neither the register nor the type gives a height. In a family, it takes the tallest model. A generic
    tower takes the usual height of its line, or else of its voltage."""
    HEIGHT_OF_TYPE = QUIET, "height unknown: its type's is taken"
    """The register gives no height for it."""

    # Its history.
    DISMANTLED = FAULT, "dismantled in {year}"
    """It no longer stands. It has the priority `dismantled`, no rank and no spans."""
    REPLACED = QUIET, "replaced in {year}"
    """Its history has a replacement, whose year is its year built."""
    STRENGTHENED = QUIET, "strengthened, last in {year}"
    """Its history has made members stronger than its type's."""
    COMMITTED = OWN, "committed: {action} in {year}"
    """A work after the assessment year counts in its outlook, and keeps it out of new plans."""
    NEW_TYPE_PENDING = OWN, "its outlook takes the new pylon of {year} to be of its present design"
    """A committed replacement's own type and code count only once it is built."""
    WORK_LEFT_OUT = OWN, "{place} is left out: {cause}"
    """A work in its history cannot be used, and does not improve it."""
    INSPECTION_LEFT_OUT = OWN, "{place} is left out: {cause}"
    """An event that could make it worse, such as an inspection, cannot be used. It is `investigate` at best."""
    DAMAGED = OWN, 'graded "{grade}" ({spot}), which means damage'
    """Its last grade means damage, which β does not describe. It is `investigate` at best."""
    LOSS_FELL = (
        OWN,
        "{loss_mm:g} mm measured in {year} ({spot}) is less than the earlier {earlier_mm:g} mm, which stands",
    )
    """Steel does not grow back, so one of two measurements is wrong or was taken elsewhere."""
    STORM_UNLIKELY = OWN, "by its model it would hardly have survived its storm: is that gust right?"
    """Its chance of surviving was under 5 %, so `beta_proven` rests on a gust that may be wrong."""
    RATE_LEARNT = QUIET, "its rate of corrosion is corrected by the network's inspections"
    """See `corrosion_factor`."""

    # Spans.
    FAR_FROM_LINE = FAULT, "far from its neighbours on the line: a wrong position?"
    """No span to its neighbours on the line is possible."""
    NO_SPANS = OWN, "no spans known"
    """Nothing joins it to another pylon, so its zone is a disc of one usual span."""
    JOINED_LINE = OWN, "its place on the line is taken from the span that it stands in"
    """The register does not place it on a line, and its position does."""
    WIND_SPAN_SHORT = OWN, "its wind_span_m of {given_m:g} is well below the {mapped_m:.0f} m on the map"
    """The register's wind span is far shorter than its neighbours' positions give. It is `investigate` at best."""
    WIND_SPAN_REPLACED = OWN, "the map's wind span is used"
    """The register's wind span is too short to be true."""
    WIND_SPAN_LONG = OWN, "its wind_span_m of {given_m:g} is far above the {mapped_m:.0f} m on the map"
    """The register's wind span is far longer than its neighbours' positions give."""
    SECTION_IN_DOUBT = QUIET, "where its tension section ends is not certain"
    """Its section has an inferred end or a doubtful span, so a crossing elsewhere could raise its level."""
    DOUBTFUL_SPAN = OWN, "the span to {to} ({length_m:.0f} m) {cause}"
    """A span is implausible, or skips a pylon."""
    TURNS_BACK = OWN, "the line turns back at it, by {angle_deg:.0f}°: are its neighbours in the right order?"
    """Its line angle is so sharp that its place on the line is likely to be wrong."""
    IMPOSSIBLE_SPAN = OWN, "its neighbour is over {length_m:g} m away: no span"
    """The next pylon is too far away to be joined."""
    OPEN_END = OWN, "the line runs on to an unknown support: a span of {length_m:.0f} m assumed"
    """One of its spans is assumed."""
    SHARED_SITE = OWN, "stands where another pylon does, and shares its spans"
    """Several rows of the register stand for one site."""
    SEQUENCE_UNREAD = OWN, 'sequence "{cell}" holds no number'
    """Its place on the line cannot be read."""
    SEQUENCE_REPEATS = OWN, "its sequence number repeats on the line, so its spans are in doubt"
    """Two pylons claim one place on the line."""
    SEQUENCE_FROM_ID = GENERAL, "its place on the line is taken from its number"
    """The order along the line follows the ids."""
    FUNCTION_INFERRED = GENERAL, "function inferred from the line's shape"
    """It is taken as a suspension or tension pylon by its line angle."""

    # The line's profile.
    NEIGHBOUR_HEIGHT = GENERAL, "a neighbour's height is unknown: its wires are taken to hang as high there"
    """The span to that neighbour follows the ground, so its weight span is in doubt."""
    UPLIFT = OWN, "its wires pull it upwards in the cold: a weight span of {weight_span_m:g} m"
    """Its weight span is below 0 in cold, still air. It is `investigate` at best."""
    DEAD_END = OWN, "a dead end: it takes the wires' whole pull"
    """It is a tension pylon at which the line ends."""
    BRANCH = OWN, "a branch: each of its {spans} spans has all its wires"
    """More than two spans leave it."""
    SPAN_MIRRORED = OWN, "the line is taken to run on from it, in a span like the known one"
    """It has one known span, and is a suspension pylon or stands where the known line breaks off."""
    FUNCTION_DIFFERS = OWN, "it is a {function} pylon, but its model has {insulators} insulators"
    """Its type may be wrong. Its wires are taken as anchored, and it is `investigate` at best."""
    SUSPENSION_AT_ANGLE = (
        OWN,
        "its model has suspension insulators, at a line angle of {angle_deg:.0f}°: is its type right?",
    )
    """The line's shape suggests a tension pylon. It is computed with the model that its type names."""
    LEVEL_GROUND = QUIET, "elevations unknown: its spans are taken as level"
    """Its own elevation or a neighbour's is not known, and nothing shows that its line has hills."""
    GROUND_UNKNOWN = OWN, "its elevation or a neighbour's is unknown, on a line with hills"
    """A span of it is taken as level, which is unlikely there. It is `investigate` at best."""
    COARSE_TERRAIN = GENERAL, "its weight span rests on a terrain model with cells of {cell_m:g} m"
    """The terrain model is too coarse to give the elevations of pylons closely."""
    WEIGHT_SPAN_SHORT = OWN, "its weight_span_m of {given_m:g} is well below the {mapped_m:.0f} m of its profile"
    """The register's weight span is far shorter than the elevations give. It is `investigate` at best."""
    CONDUCTOR_UNCONFIRMED = QUIET, "the figures of its conductor {conductor} are assumed"
    """The catalogue marks its conductor's row as an assumption."""

    # Reliability levels.
    NO_POPULATION = FAULT, "{file} has no data here, so the level is unknown"
    """It stands where the population layer has no value."""
    NO_LAYERS = WARNED, "no layers given: the level is the reference level at least"
    """The project maps nothing that a pylon could fall on."""
    MISSING_LAYER = WARNED, "{cause}: the level is the reference level at least"
    """Roads, rail or land use are neither given nor set to `false`, or a layer is empty."""
    NO_BUILDINGS_LAYER = QUIET, "no layer shows buildings"
    """Buildings are neither given nor set to `false`, so they set no level."""
    NO_POPULATION_LAYER = QUIET, "no layer shows the population"
    """The population is neither given nor set to `false`, so it sets no level."""
    NO_HIGH_SPEED = QUIET, "{file} does not say which railways are high-speed lines"
    """A railway that its section crosses could be one for high speed."""
    FEATURES_LEFT_OUT = QUIET, "{file} has features whose shapes are missing or cut"
    """Something that it could fall on may be missing from a layer."""
    STRAY_LAYER = WARNED, "{file} does not overlap the network: the level is the reference level at least"
    """A layer lies somewhere else."""
    UNMAPPED = OWN, "outside {coverage}: the level is the reference level at least"
    """Its zone reaches beyond the ground that the layers map."""
    MAP_THIS = QUIET, "nothing known calls for its level: map its surroundings"
    """It is unmapped, and that alone sets its level. The summary and the page list such pylons apart."""
    EMPTY_SURROUNDINGS = OWN, "nothing is mapped within {reach_m:g} m: do the layers cover this place?"
    """It counts as covered, but no feature is near."""
    UNKNOWN_CLASS = OWN, 'no rule knows "{name}" in its zone'
    """A feature in its zone has a class or a value that no rule knows. See [Levels](levels.md)."""
    LEVEL_OVERRULED = OWN, "the layers call for level {level}: {reason}"
    """The register's level is laxer than the layers call for."""

    # The site.
    NO_SITE_VALUE = FAULT, "no {column} is given for it"
    """Nothing gives one of its site's values."""
    OFF_MAP = FAULT, "outside {file}, so {column} is unknown"
    """It lies outside a map of the climate or of earthquakes."""
    MAP_GAP = FAULT, "{file} has no data here for {column}"
    """Such a map has no value where it stands."""
    BAD_SITE_VALUE = FAULT, "{cause}"
    """One of its site's values cannot be true, or is of no known category."""
    NO_RECORDS = FAULT, "no records give its gusts ({cause})"
    """No weather record suits it, and the project gives no gusts in their place."""
    RECORDS_MISSING = WARNED, "no records give its {what} ({cause}): {effect}"
    """No weather record suits it, so the project's own values stand in, or none."""
    RECORD_DOUBT = GENERAL, "{source} {remarks}"
    """Its weather record is short, fits poorly, or lacks something."""
    STATION_PASSED_OVER = OWN, "passed over: {stations}"
    """A nearer station stands on a summit, or has too short a record."""
    WIND_ZONE = GENERAL, "gusts from wind zone {zone}"
    """Its gusts follow from a wind zone, and from no record."""
    GUST_SD_ASSUMED = GENERAL, "the standard deviation of the gusts is taken as {variation:g} of the mean"
    """The scatter of its gusts is assumed."""
    GUST_SOURCES_MIXED = GENERAL, "its own {own} goes with {other}"
    """The mean and the scatter of its gusts come from different sources."""
    GUST_UNIT_DOUBT = WARNED, "its gusts are read as m/s, but may be knots or mph"
    """Its gusts are very high for m/s."""
    GUSTS_LOW = WARNED, "its gusts are as low as mean winds"
    """Its given gusts are far too low for annual maxima. It is `investigate` at best."""
    ROSE_UNUSED = GENERAL, "bearing unknown: the storm rose is not used"
    """Without spans, storms count alike from all directions."""
    NO_TERRAIN_MODEL = QUIET, "no terrain model is given: its gusts do not allow for hills"
    """Its gusts are those of level ground."""
    NO_ICE_CLIMATE = QUIET, "no icing is assessed"
    """Nothing gives ice for it."""
    NO_EARTHQUAKES = QUIET, "no earthquakes are assessed"
    """The project has no table `[seismic]`."""
    ELEVATION_UNKNOWN = GENERAL, "elevation unknown: taken as level with its source of gusts"
    """Neither the register nor a terrain model gives its elevation."""
    TERRAIN_GAP = OWN, "{place} the terrain model {file}: {effect}"
    """The terrain model does not show all of its surroundings."""
    EXPOSED_SITE = OWN, "stands near the crest of a steep slope: its gusts need a study of the site"
    """The mean wind from some side is sped up by over 45 %, which only slopes do at which the flow separates."""
    COARSE_HILLS = WARNED, "the terrain model's cells of {cell_m:g} m are too coarse to show its hill"
    """A small ridge or an escarpment can be missing from the terrain model, so its gusts can be too low."""
    GLAZE_ONLY = QUIET, "its ice leaves out wet snow"
    """Its ice comes from a record that gives rain alone."""
    ICE_ZONE = GENERAL, "ice from zone {zone}"
    """Its ice follows from a zone or a class by assumptions, and from no record."""
    RIME_SITE = GENERAL, "lies above {elevation_m:g} m, where rime can govern"
    """It is high enough for rime, and has no rime class. Its ice must allow for that."""
    RIME_LEFT_OUT = OWN, "lies above {elevation_m:g} m, and its record cannot show rime: give a rime class"
    """It is high enough for rime, and its ice comes from a weather record. It is `investigate` at best."""
    CORROSIVITY_ASSUMED = WARNED, "corrosivity unknown: {category} assumed"
    """Nothing gives the corrosivity of its site."""
    CORROSIVITY_FROM_AIR = GENERAL, "corrosivity estimated from its air by ISO 9223"
    """The category is estimated from the climate and pollution."""
    AIR_BEYOND_FIT = GENERAL, "{column} is outside the {least:g} to {most:g} that ISO 9223 was fitted on"
    """That estimate is an extrapolation."""
    SEISMIC_SLOPE_ASSUMED = GENERAL, "one pga is known: its hazard curve's slope of {slope:g} is assumed"
    """Only one return period gives a ground acceleration."""
    SEISMIC_EXTRAPOLATED = OWN, "its seismic hazard is extrapolated beyond the longest return period"
    """It fails in earthquakes rarer than the maps show."""

    # The pylon's type.
    NO_MEMBER_ROWS = FAULT, "{file} has no rows for it"
    """The member table lists other pylons, but not this one."""
    BAD_MEMBER_ROWS = FAULT, "{cause}"
    """Its rows of the member table hold something that cannot be."""
    SCREENED = GENERAL, "screened, {cause}"
    """It has no statics, so its β is a rough guide and no evidence."""
    GENERIC = GENERAL, "no statics: a generic tower stands in"
    """Its β is that of a tower as its builders would have designed it. That is a guide to its rank, and no evidence."""
    GENERATED_MODEL = GENERAL, "its model is generated, and not marked as checked in its tower.toml"
    """Its model, or that behind its curves, is from `tower new`, and no one has held it against the real tower."""
    OUTSIDE_MODEL = OWN, "it is a {structure}, which the generic lattice tower does not describe"
    """It is a guyed mast, a pole or a gantry. It is `investigate` at best."""
    SPECIAL_TOWER = OWN, "its wind or weight span is far beyond its line's usual one, so a stronger tower is assumed"
    """The line's usual tower cannot have served here, or a neighbour is missing. It is `investigate` at best."""
    VOLTAGE_INFERRED = GENERAL, "voltage unknown: {voltage_kv:g} kV, from {source}"
    """Neither its row, its route nor its line's name gives its voltage."""
    CIRCUITS_INFERRED = GENERAL, "circuits unknown: {circuits:g}, from {source}"
    """Neither its row nor its route gives the number of its circuits."""
    NO_DESIGN_CODE = GENERAL, "no code is named: it is sized to a gust of {gust_ms:.1f} m/s, whatever its site and year"
    """Its generic tower follows no edition of a code."""
    BRITTLE_STEEL = GENERAL, "its steel is taken to be brittle Thomas steel"
    """Its generic tower has the steel of its time, with an assumed loss of tensile strength."""
    CALIBRATED = (
        GENERAL,
        "when new it has its code's β for one member, {beta:.2f} over {years:g} years, and a pylon has less",
    )
    """Its screening starts from a code's calibration."""
    ICE_LEFT_OUT = GENERAL, "{cause}"
    """Its site has ice, and its type takes none or only a part of it."""
    DESIGN_GUST_DOUBT = WARNED, "design_gust_ms {gust_ms:g} of type {type} is very high for m/s: is it knots or km/h?"
    """Its type's design gust may be in another unit."""
    FORCES_DOUBT = WARNED, "the wind forces of its member table are tiny: are they in MN?"
    """Its forces may be in another unit. It is `investigate` at best."""
    NO_DEAD_LOAD = QUIET, "its member table has no dead load"
    """Its own weight is left out."""
    NO_DESIGN_SPAN = GENERAL, "its type has no design wind span: the span's length has no effect"
    """Its type's forces are not scaled to its spans."""
    DESIGN_SPAN_DOUBT = GENERAL, "its type's span of {span_m:g} m is far above most of its pylons': is it in m?"
    """Its type's design wind span may be in another unit, which would make the type look strong."""
    SPAN_ASSUMED = GENERAL, "wind span unknown: the design wind span is assumed"
    """It is assessed at the span that its type was designed for."""
    CONDUCTOR_ASSUMED = GENERAL, "conductor unknown: {diameter_mm:g} mm assumed"
    """The diameter that carries its ice is assumed."""
    THICKNESS_ASSUMED = GENERAL, "member thickness unknown: {thickness_mm:g} mm assumed"
    """The thickness that corrodes is assumed."""
    STEEL_ASSUMED = GENERAL, "steel strengths are assumed from their grades"
    """Its member table names grades, whose strengths are assumptions."""
    WIND_FORCE_ASSUMED = GENERAL, "a member's missing wind direction takes its greatest wind force"
    """Its member table lacks some forces at 0° or 45°."""
    NEGATIVE_WIND_FORCE = GENERAL, "negative wind forces count as 0"
    """The wind's relief of a member is not credited."""
    MODEL_DEFAULT = GENERAL, "in its model, {what}"
    """Its tower model leaves something open, and a default stands in."""
    OTHER_HEIGHT = OWN, "its loads are those of its model, which is {height_m:g} m high"
    """It is lower than its model by more than a tenth."""
    EXTENDED = OWN, "its model of {height_m:g} m is extended by {extension_m:g} m, with the lowest panel's members"
    """It is higher than its tallest model, so the lowest part of its body is a guess."""
    BEYOND_TYPE = OWN, "beyond its type: {cause}"
    """It is loaded beyond what its type was made for, so its β can be too high. It is `investigate` at best."""
    FOUNDATION_UNCHECKED = QUIET, "its foundations are not checked"
    """Nothing says what uplift they hold, or its type has no tower model."""
    FOUNDATION_UNUSED = GENERAL, "its foundation's figures are not used: that needs a tower model"
    """The register describes its foundations, but its type gives no forces on them."""
    FOUNDATION_ESTIMATED = GENERAL, "its foundations' uplift is estimated from a pad's size and its soil"
    """Its foundations are checked by a simple rule with assumed figures for the soil."""
    SOIL_ASSUMED = GENERAL, "soil unknown: {soil} assumed"
    """Its pads are given without a soil that is listed."""
    PULL_LEFT_OUT = OWN, "{cause}"
    """Its curves do not cover its line angle or a one-sided pull, or it has a tower model and no spans."""
    CURVES_LACK_DIRECTION = GENERAL, "its curves lack a direction: the weakest stands in"
    """Its fragility curves are not given for all of 0°, 45° and 90°."""
    CURVES_NOTED = GENERAL, "see the notes in {file}"
    """The study behind its fragility curves has left notes on them."""
    CURVES_EXTRAPOLATED = OWN, "{what} beyond the {last_mm:g} mm of its curves can matter, and they are extrapolated"
    """Its loss or its ice lies beyond its fragility curves."""
    SEISMIC_CAPACITY_ASSUMED = GENERAL, "it is assumed to fail in an earthquake of {pga_g:g} g"
    """Its type says nothing of earthquakes."""

    # Reliability and cascades.
    NOT_SOLVED = FAULT, "{cause}"
    """A search or an integral found no result for it."""
    CORRODED_THROUGH = OWN, "a member is corroded through, so it has failed"
    """Corrosion has taken the whole thickness of a member."""
    BETA_CAPPED = OWN, "cannot fail in this climate: β is capped at {beta:g}"
    """Its failure probability is too small to compute."""
    SORM_FALLBACK = OWN, "a curvature is too large for the SORM formula: the standard's β uses a fallback"
    """A simpler formula stands in on the standard's route."""
    ENDANGERS_STRICTER = OWN, "its fall would pull down {pylon} more often than that one's level allows"
    """A cascade from it would leave a pylon of a stricter level short."""
    SHORT_WITH_CASCADES = OWN, "it is below its level once the fall of its neighbours counts"
    """It meets its level by itself, but not with being pulled down."""
    UNASSESSED_NEIGHBOURS = OWN, "the risk of being pulled down leaves out the unassessed pylons of its section"
    """Its tension section has pylons of which nothing is known."""
    LOSS_INCOMPLETE = OWN, "its yearly loss is incomplete: it, or a pylon that it would pull down, lacks a cost"
    """Other pylons have a cost of failure or of an outage that it lacks, or it would pull down one without a cost."""
    CASCADE_ASSUMED = GENERAL, "how likely a neighbour pulls it down is assumed"
    """Its type says nothing of a one-sided pull."""

    def __init__(self, scope: int, wording: str) -> None:
        self.scope, self.wording, self.code = scope, wording, self.name.lower()

    def __new__(cls, *_: object) -> "Flag":
        """Number the flags, since two with one wording would else be taken for one."""
        flag = object.__new__(cls)
        flag._value_ = len(cls.__members__)
        return flag


# With one of these, the evidence cannot show that a pylon holds, whatever its β.
UNSETTLING = (
    Flag.LOSS_UNREAD,
    Flag.INSPECTION_LEFT_OUT,
    Flag.DAMAGED,
    Flag.WIND_SPAN_SHORT,
    Flag.FORCES_DOUBT,
    Flag.GUSTS_LOW,
    Flag.RIME_LEFT_OUT,
    Flag.UNUSABLE_VALUE,
    Flag.UNUSABLE_EQUIPMENT,
    Flag.UPLIFT,
    Flag.FUNCTION_DIFFERS,
    Flag.GROUND_UNKNOWN,
    Flag.WEIGHT_SPAN_SHORT,
    Flag.BEYOND_TYPE,
    Flag.OUTSIDE_MODEL,
    Flag.SPECIAL_TOWER,
)
# With one of these, a shortfall is to be investigated, and calls for no works yet.
NO_STATICS = (Flag.SCREENED, Flag.GENERIC, Flag.GENERATED_MODEL)


@cache
def flag_meanings() -> dict[str, str]:
    """Return each code's meaning."""
    statements = next(node for node in ast.parse(inspect.getsource(Flag)).body if isinstance(node, ast.ClassDef)).body
    return {
        ast.unparse(flag.targets[0]).lower(): " ".join(ast.literal_eval(words.value).split())
        for flag, words in pairwise(statements)
        if isinstance(flag, ast.Assign) and isinstance(words, ast.Expr)
    }
