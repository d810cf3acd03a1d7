import sys


def main() -> None:
    try:
        # Imported here, so that Ctrl-C during start-up ends quietly too.
        from mpath_edge.cli import app

        app.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
