"""How data is named wherever its results show."""


def data_label(name: str, simulated: str | None) -> str:
    """The data's name, which always tells what was simulated."""
    return f"{name} (simulated {simulated})" if simulated else name
