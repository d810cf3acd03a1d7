"""Write two synthetic recordings of a drifting pump: a healthy one, and the next with a fault."""

from pathlib import Path

import numpy as np

HEALTHY, LATER = 6000, 4000
FAULT = slice(2600, 2900)


def main() -> None:
    rng = np.random.default_rng(0)
    step = np.arange(HEALTHY + LATER)
    noise = rng.standard_normal((4, len(step)))
    slow_cycle = np.sin(2 * np.pi * step / 5000)
    channels = {
        "temperature": 61 + 1.2 * slow_cycle + 0.15 * noise[0],
        "pressure": 101325 + 0.09 * step + 30 * noise[1],
        "flow": 32 - 0.5 * slow_cycle + 0.25 * noise[2],
        "vibration": 0.2 + 4e-6 * step + 0.01 * noise[3],
    }
    channels["pressure"][HEALTHY:][FAULT] -= 100

    times = np.datetime64("2026-03-01T00:00:00") + step * np.timedelta64(10, "s")
    header = ",".join(["time", *channels])
    rows = [
        ",".join([str(time), *(f"{value:.7g}" for value in values)])
        for time, *values in zip(times, *channels.values(), strict=True)
    ]
    for name, part in (("healthy.csv", rows[:HEALTHY]), ("synthetic-pump.csv", rows[HEALTHY:])):
        Path(name).write_text("\n".join([header, *part, ""]))
    start, end = times[HEALTHY:][[FAULT.start, FAULT.stop]]
    print(f"In synthetic-pump.csv the pressure sags by 0.1% from {start} to {end}.")


if __name__ == "__main__":
    main()
