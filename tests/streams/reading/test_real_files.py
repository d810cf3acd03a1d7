import numpy as np

from tests.streams.reading.helpers import read


def test_every_ordinary_file_reads_as_the_clean_one(test_data):
    folder = test_data / "ordinary-files"
    expected = np.genfromtxt(folder / "clean.csv", delimiter=",", skip_header=1)[:, 1:]
    paths = [path for path in folder.iterdir() if path.suffix != ".md"]
    assert len(paths) > 1
    for path in paths:
        result = read(path)
        assert [name.lower() for name in result.channels] == ["temperature", "pressure", "tilt"]
        result.holds(expected)
        read(path, ("tilt", "temperature")).holds(expected[:, [2, 0]])


def test_benchmark_recordings_lose_no_row_and_feed_no_label(test_data):
    for folder, separator, channels in (("skab", ";", 8), ("nab", ",", 1)):
        paths = sorted((test_data / "data" / folder).rglob("*.csv"))
        assert paths
        for path in paths:
            columns = range(1, channels + 1)
            read(path).holds(np.loadtxt(path, float, "#", separator, None, 1, columns, ndmin=2))
