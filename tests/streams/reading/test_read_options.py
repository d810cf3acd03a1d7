import typer
from typer.testing import CliRunner

from mpath_edge.cli.read_options import with_read_options
from mpath_edge.streams.source import ReadOptions


def test_a_command_gets_the_options_as_one_argument():
    app, calls = typer.Typer(), []

    @app.command()
    @with_read_options
    def show(path: str, read: ReadOptions, seed: int = 3):
        calls.append((path, read, seed))

    arguments = ["x.csv", "--columns", 'a, "Temp, °C"', "--missing", "-7999", "--missing", "ERR"]
    CliRunner().invoke(app, [*arguments, "--separator", "tab"], catch_exceptions=False)
    options = ReadOptions(columns=("a", "Temp, °C"), missing=("-7999", "ERR"), separator="\t")
    assert calls == [("x.csv", options, 3)]
