"""What `--help` shows below each command's options."""

EXAMPLES = {
    "demo": ["demo", "demo --port 8080"],
    "process": ["process imagery/", "process imagery/ --workers 4 --out products/"],
    "risk": ["risk forecasts/", "risk station.csv --latitude 38.5"],
    "ingest": ["ingest products/", "ingest fire_archive.csv --date-order dmy"],
    "static": [
        "static land-cover cover.tif --legend esa-cci",
        "static regions districts.gpkg --name-field NAME_1",
    ],
    "export": ["export frp-pixel --time 2016-06-01 --out products/"],
    "validate": ["validate frp --time 2016-06-01"],
    "watch": ["watch . --segments 7-8"],
    "alerts": [
        "alerts add evora --region PRT-evora --to ntfys://ntfy.example.org/fires",
        "alerts add farm --near -7.9,38.57,30 --min-frp 20 --to https://example.org/hook",
        "alerts test evora",
    ],
    "serve": ["serve", "serve --host 0.0.0.0 --port 8080"],
    "pygeoapi-config": ["pygeoapi-config"],
    "report": ["report --time 2016-06-01 --region AGO --out angola.html"],
    "calibrate": ["calibrate --time 2016-06-01/2016-09-30 --out classes.toml"],
    "status": ["status", "status --gaps 20 --json"],
    "db": ["db upgrade", "db prune --before 2020-01-01 --dry-run"],
}


def epilog(*commands: str) -> str | None:
    """None if there is no example of that command, or of that action of a command."""
    words = list(commands)
    lines = [each for each in EXAMPLES.get(words[0], ()) if each.split()[: len(words)] == words]
    # The first character keeps click from joining the lines. No line begins with a word, since
    # scripts that read the list of commands would take it for one.
    return "\n$ lsafire ".join(["\b\n# Examples:", *lines]) if lines else None
