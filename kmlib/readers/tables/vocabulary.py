"""The usual names of columns."""

import re
import unicodedata
from functools import lru_cache

from kmlib.labelled.words import LATITUDE, LONGITUDE


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Where a point is.
X = _set("x xcoord xcoordinate xpos easting bnge")
Y = _set("y ycoord ycoordinate ypos northing bngn")
Z = _set("z zcoord zcoordinate zpos")
AXIS = X | Y | Z | LATITUDE | LONGITUDE
POSITION = _set("location position coordinates coords coord point geo geolocation gps centroid geom geometry")

# How much a client counts, from the surest words to the least sure.
WEIGHT = _set("weight weights demand demands wt w")
WEIGHT_IF_ALONE = _set("population pop quantity qty count volume orders inhabitants")
PEOPLE = _set(
    "population pop popn popul totpop inhabitants residents people persons einwohner bevölkerung habitants habitantes "
    "población poblacion população populacao abitanti popolazione inwoners"
)
AMOUNT = _set(
    "households homes dwellings families customers clients patients students pupils children employees workers "
    "jobs users visits visitors calls cases incidents trips flow flows passengers commuters orders deliveries "
    "shipments parcels packages pallets units tonnes tons load sales revenue amount quantity qty count volume "
    "frequency freq hh adults males females beneficiaries"
)
COUNT = WEIGHT_IF_ALONE | PEOPLE | AMOUNT
RATE = _set("density dens rank year pct percent percentage rate ratio share change growth per code class log")

# Who a row is about.
NAME = _set("name names label title nom nombre")
ID = _set(
    "id ids index idx no nr num number row rownumber rowid rownum key code objectid fid oid gid uid geoid "
    "uuid unnamed serial seq zip zipcode postcode plz fips osmid phone"
)
CLIENT = _set("client clients customer customers cust patient student household tract zone demand user")
SITE = _set(
    "site sites facility facilities fac store stores shop depot warehouse candidate hub hospital clinic "
    "school station plant branch center centre dc supply"
)
PLACE = _set("city town village place location point node address")
REGION = _set("city town village municipality county state country address")
OWNER = (CLIENT | SITE | PLACE) - WEIGHT
ORIGIN = _set("origin orig from von source src start input i o infid")
DESTINATION = _set("destination dest dst to nach target end j nearfid")
SIDES = CLIENT | SITE | ORIGIN | DESTINATION
NODE = _set("u v node vertex junction fnode tnode fromnode tonode anode bnode tail head")

# How far apart two are.
DISTANCE = _set("distance distances dist length km kilometers kilometres miles meters metres")
TIME = _set("time duration durations minutes mins seconds traveltime drivetime fahrzeit")
DISTANCE_IF_ALONE = TIME | _set("cost d value dissimilarity")
LEG = _set("walk walking access egress wait waiting transfer ride entry exit snap")
STRAIGHT = _set("shape straight straightline euclid euclidean crow beeline haversine geodesic")
CLOCK = _set("departure arrival start end")
SIMILARITY = _set("similarity similarities affinity correlation")

# What is measured of a thing, as opposed to how far it is from a site.
FEATURE = _set("x f v feature feat dim dimension pc col column var coord component emb embedding")
BODY = _set("height length width diameter bmi waist chest sex gender mpg horsepower hp cylinders cyl")
MEASURE = (BODY | RATE) | _set(
    "age income salary price score rating grade size area depth mass elevation elev altitude alt floors rooms "
    "temperature temp humidity pressure speed mean std avg min max month day date hour radius angle zoom"
)
CLASS = _set("class classes classlabel target cluster category species outcome cultivar variety")
TOTAL = _set("total totals sum grandtotal summe gesamt")
SUMMARY = _set("min minimum max maximum average avg mean median nearest closest")

# What is applied only when its option asks for it.
CAPACITY = _set("capacity capacities maxload")
OPENING_COST = _set(
    "openingcost openingcosts opencost fixedcost fixedcosts fixedcharge setupcost buildcost buildingcost "
    "constructioncost sitecost facilitycost costtoopen"
)
GROUP = _set("group groups")
OPEN = _set("open isopen alreadyopen keepopen existing isexisting required mustopen predefined")

_USUAL = (X | Y | LATITUDE | LONGITUDE | WEIGHT | NAME | SIDES | DISTANCE | {"id"}) - _set("i j o w")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """A column's name as lower-case words, without a unit in brackets: "DestinationID (km)" has two."""
    name = unicodedata.normalize("NFKC", name)
    if re.fullmatch(r"\$.*\$|=.*", name):  # a site called $x$ is no coordinate
        return (name,)
    name = re.sub(r"\(.*?\)|\[.*?\]", " ", name).strip() or name
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def key(name: str) -> str:
    """A name without its case, spaces, punctuation and unit."""
    return "".join(words(name))


def stem(name: str) -> str:
    """The first word: "Store 1" and "Store 2" have the same."""
    return "".join(words(name)[:1])


def mentions(name: str, vocabulary: frozenset[str]) -> bool:
    """Whether the name is one of these words, or has one in it. A lone letter must be the whole name."""
    return key(name) in vocabulary or any(word in vocabulary for word in words(name) if len(word) > 1)


def is_usual(name: str) -> bool:
    return key(name) in _USUAL


def is_id(name: str) -> bool:
    """Such as "ID", "Unnamed: 0", "#", "customer_no" and "level_0", but not "number of rooms"."""
    parts = [word for word in words(name) if not word.isdecimal()]
    if not parts:
        return name in ("#", "№")
    owners = CLIENT | SITE | PLACE
    joined = key(name)
    return (
        joined in ID | {"level0"}
        or parts[0] == "id"
        or (parts[-1] in ID and (parts[-1] != "index" or set(parts) <= ID | owners))
        or (joined.endswith("id") and joined[:-2] in owners | ORIGIN | DESTINATION)
    )
