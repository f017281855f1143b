"""The universes and indices, and how a change to one list carries over to the others."""

BANKS, BLUE_CHIP, SME = "TA Banks-5", "TA-BlueChip15Price", "TA-SME60"
INDICES = ("TA-35", "TA-90", "TA-125", BANKS, BLUE_CHIP, "TA-Rimon", SME)
NAMES = ("Tamar", "Rimon", *INDICES)
PARTS = ("TA-35", "TA-90")  # of TA-125
ALSO_LEAVES = {"Tamar": NAMES, "Rimon": INDICES, "TA-125": (*PARTS, BLUE_CHIP), "TA-35": (BLUE_CHIP,)}


def take_out(lists, removal):
    """Drop the share from every list that the removal reaches, and say whether it was on any."""
    names = [name for name in lists if removal.security in lists[name] and removal.reaches(name)]
    for name in names:
        lists[name].remove(removal.security)
    return bool(names)


def bring_in(lists, s, names):
    """Add the share to those of the lists that can take it, and return their names."""
    joined = set()
    for name in NAMES:
        if name not in names or name == "TA-125" or s in lists[name]:
            continue
        if name == "TA-90" and s in lists["TA-35"]:
            continue
        if name == SME and s in lists["TA-35"] | lists["TA-90"]:
            continue
        lists[name].add(s)
        joined.add(name)
        if name == "TA-35":
            lists["TA-90"].discard(s)
        if name in PARTS:
            lists[SME].discard(s)
    if joined & set(PARTS) and s not in lists["TA-125"]:
        joined.add("TA-125")
    return joined


def unite(lists):
    """Called after all of a day's changes, so that a share that moves between the parts never leaves TA-125."""
    lists["TA-125"] = lists["TA-35"] | lists["TA-90"]
