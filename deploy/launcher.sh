#!/bin/sh
# The installed `sideslipd` command. install.sh fills in the paths.
python=@PYTHON@

# A venv does not survive an upgrade of the system's Python. Status 2 keeps systemd from trying again.
if ! [ /usr/bin/python3 -ef $python ]; then
    echo "sideslipd: it was installed for $python, and the system's Python has changed." \
        "Run deploy/install.sh again: the config and the learned state stay." >&2
    exit 2
fi
exec @RELEASE@/bin/sideslipd "$@"
