"""The sample configuration and the units: inside the package in a wheel, beside it in a clone."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def packaged_file(relative_path: str) -> Path:
    inside = _PACKAGE / relative_path
    return inside if inside.exists() else _PACKAGE.parent / relative_path


def sample_config_path(name: str = "sample") -> Path:
    return packaged_file(f"configs/{name}.yaml")


def sample_names() -> list[str]:
    return sorted(path.stem for path in sample_config_path().parent.glob("*.yaml"))
