"""Labels as people read them."""


def label_text(label: object) -> str:
    """A date is shown without its midnight."""
    return str(label).removesuffix(" 00:00:00")
