# Sourced from the checkout's root as `. tools/environment.sh EXTRAS`: makes and enters .venv.
export ORT_DISABLE_TELEMETRY=1
if [ ! -x .venv/bin/pip ]; then
    "${PYTHON:-python3}" -m venv .venv || {
        echo "Python 3.10 or later with venv is needed. On Debian: apt install python3-venv" >&2
        exit 1
    }
fi
. .venv/bin/activate
echo "Installing mpath-edge[$1] into .venv" >&2
pip install --quiet --constraint constraints.txt --editable ".[$1]"
