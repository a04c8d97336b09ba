"""The symbols of units that engineers type, and the names that Pint has for them."""

from collections import defaultdict

_PREFIXES = {"": "", "n": "nano", "μ": "micro", "u": "micro", "m": "milli", "c": "centi"}
_PREFIXES |= {"d": "deci", "h": "hecto", "k": "kilo", "M": "mega", "G": "giga"}
# For each symbol: Pint's name, and the prefixes that people give it.
_PREFIXED = {
    "m": ("meter", "nμumcdk"),
    "s": ("second", "nμum"),
    "sec": ("second", "μum"),
    "g": ("gram", "μumk"),
    "L": ("liter", "nμumcdM"),
    "l": ("liter", "nμumcd"),
    "Pa": ("pascal", "μumdhkMG"),
    "bar": ("bar", "m"),
    "N": ("newton", "μumk"),
    "J": ("joule", "mkM"),
    "W": ("watt", "mkM"),
    "cal": ("calorie", "k"),
    "mol": ("mole", "k"),
    "P": ("poise", "mck"),
    "St": ("stokes", "c"),
}
# A symbol with several meanings is listed for each. The key's dimension chooses among them.
_OTHERS = {
    "second": "secs second seconds с",
    "millisecond": "msecs millisecond milliseconds мс",
    "minute": "min mins minute minutes mn мин",
    "hour": "h hr hrs hour hours",
    "day": "d day days",
    "meter": "meter meters metre metres м",
    "centimeter": "centimeter centimeters centimetre centimetres",
    "millimeter": "millimeter millimeters millimetre millimetres мм",
    "micrometer": "micron microns",
    "inch": 'in inch inches "',
    "foot": "ft foot feet",
    "thou": "mil mils thou",
    "liter": "liter liters litre litres ltr lt",
    "milliliter": "cc ccs milliliter milliliters millilitre millilitres",
    "gallon": "gal gals gallon gallons USgal",
    "imperial_gallon": "UKgal impgal",
    "oil_barrel": "bbl bbls barrel barrels",
    "liter/minute": "lpm",
    "liter/hour": "lph",
    "liter/second": "lps",
    "milliliter/minute": "mlpm",
    "gallon/minute": "gpm",
    "gallon/hour": "gph",
    "gallon/day": "gpd",
    "megagallon/day": "mgd",
    "kilooil_barrel/day": "kbpd",
    "fluid_ounce": "floz",
    "mole": "gmol",
    "mole*pound/gram": "lbmol",
    "foot**3/minute": "cfm",
    "foot**3/second": "cfs",
    "meter**3/hour": "cmh",
    "oil_barrel/day": "bpd",
    "oil_barrel/minute": "bpm",
    "foot/second": "fps",
    "foot/minute": "fpm",
    "mile/hour": "mph",
    "kilometer/hour": "kph",
    "gram": "gm gms gr gram grams",
    "millibar": "mb",
    "pound": "lb lbs lbm",
    "pound/gallon": "ppg",
    "pound/foot**3": "pcf",
    "force_pound": "lbf lb lbs",
    "force_kilogram": "kgf kp kg",
    "dyne": "dyn dyns dyne dynes D",
    "pascal": "pascal pascals Па",
    "millipascal": "мПа",
    "kilopascal": "кПа",
    "bar": "bars barg bara",
    "psi": "psi psig psia",
    "ksi": "ksi",
    "force_pound/foot**2": "psf",
    "atm": "atm",
    "torr": "Torr",
    "mmHg": "mmHg",
    "cmHg": "cmHg",
    "inHg": "inHg",
    "millimeter_H2O": "mmH2O mmWC mmWS",
    "cmH2O": "cmH2O",
    "meter_H2O": "mH2O mWC mWS",
    "inch_H2O": "inH2O inWC",
    "foot_H2O": "ftH2O",
    "poise": "poise",
    "centipoise": "cps cPs centipoise cPoise",
    "centistokes": "cS cSk centistoke centistokes",
    "stokes": "stoke stokes",
    "reyn": "reyn",
    "mmHg*minute/liter": "WU woodunit woodunits",
    "mmHg*second/milliliter": "PRU",
    "Btu": "Btu",
    "kelvin": "K °K kelvin kelvins",
    "degC": "°C C oC celsius centigrade",
    "degF": "°F F fahrenheit",
    "degR": "°R R rankine",
    "radian": "rad rads radian radians",
    "degree": "° deg degree degrees",
    "revolution": "rev revs r U tr turn turns revolution revolutions",
    "revolution/minute": "rpm",
    "revolution/second": "rps",
    "standard_gravity": "g",
}

MEANINGS: dict[str, list[str]] = defaultdict(list)
for _symbol, (_name, _letters) in _PREFIXED.items():
    for _letter in ("", *_letters):
        MEANINGS[_letter + _symbol].append(_PREFIXES[_letter] + _name)
for _name, _symbols in _OTHERS.items():
    for _symbol in _symbols.split():
        MEANINGS[_symbol].append(_name)
# Megalitres exist, but most who type this mean millilitres.
MEANINGS["ML"].append("milliliter")
MEANINGS["Ml"] = MEANINGS["ML"]
MEANINGS = dict(MEANINGS)

IN_ANY_CASE: dict[str, list[str]] = defaultdict(list)
for _symbol, _names in MEANINGS.items():
    IN_ANY_CASE[_symbol.lower()] += [n for n in _names if n not in IN_ANY_CASE[_symbol.lower()]]
IN_ANY_CASE = dict(IN_ANY_CASE)
MEANINGS["MPas"] = ["megapascal*second", "millipascal*second"]  # only with that capital
