"""When the covered ground is a plain union of discs, whose true area has a closed form."""


def why_no_closed_form(
    model: str,
    *,
    preferred: bool,
    degree: int,
    demand: bool,
    walls: bool,
    field_of_view: bool,
    terrain: bool = False,
) -> str:
    """The first of these features that rules the closed form out, in a message's words, or "".

    `model` is the name of the sensing model.
    """
    features = {
        f"model = '{model}'": model != "binary",
        "preferred areas": preferred,
        "a degree above 1": degree > 1,
        "demand": demand,
        "walls": walls,
        "a field of view": field_of_view,
        "terrain": terrain,
    }
    return next((name for name, present in features.items() if present), "")
