# Runs in the guest: executes each script that the host puts in /share, with these helpers.

# Notes the time of a step, for the host to compare with the capture.
mark() { echo "$1 $EPOCHREALTIME" >>/run/marks; }

# Polls until the command succeeds.
await() {
    for _ in {1..600}; do
        "$@" && return
        sleep 0.1
    done
    echo "gave up waiting for: $*" >&2
    return 1
}

property() { systemctl show sideslipd --property "$1" --value; }
has_property() { [[ $(property "$1") == $2 ]]; }
logged() { journalctl --quiet --unit sideslipd --cursor "$(</run/cursor)" --grep "$1" >/dev/null; }
is_up() { [[ $(ip -brief link show "$1" 2>/dev/null) == *'<'*UP* ]]; }
signal() { kill -s "$1" "$(property MainPID)"; }

# Waits for a status frame that says "ok" and names no link fault. dbc/sideslipd.dbc has the layout.
await_ok() {
    grep --quiet '6E1#..1...0[01]' < <(exec timeout 30 candump -L any,6E1:7FF)
}

# Captures every bus, error frames included.
capture() {
    candump -L -r 8000000 'any,0:0,#FFFFFFFF' >/run/capture.log &
    await grep --quiet '^ *any ' /proc/net/can/rcvlist_all
}

# Plays a log as the car would: punctually, and on through any outage.
play() {
    python3 -IS /run/files/player.py "/run/files/$1" &
    player=$!
}

# Installs a config from /run/files, and has the running service take it.
configure() {
    cmp --silent "/run/files/$1" /etc/sideslipd/car.yaml && return
    cp "/run/files/$1" /etc/sideslipd/car.yaml
    reload
}

reload() {
    signal HUP
    await logged '^reloaded with'
}

run_script() (
    cd /run/files
    trap 'set +ex; kill $(jobs -p) 2>/dev/null; wait' EXIT
    set -ex
    source /share/script.sh
)

modprobe -a vcan can-raw
mkdir /run/files
until [ -e /share/power-off ]; do
    if [ ! -e /share/go ]; then
        sleep 0.1
        continue
    fi
    rm /share/go
    # Work from memory: the time that the host takes to serve a file would pass in the guest too.
    cp -r /share/files/. /run/files/
    : >/run/marks
    : >/run/capture.log
    sleep 0.3 # so that the last script's sensors have timed out
    # The script's part of the journal starts at an entry that is not the service's.
    echo "a new script" | systemd-cat --identifier agent
    journalctl --sync
    journalctl --identifier agent --lines 1 --output export | sed -n 's/^__CURSOR=//p' >/run/cursor
    run_script >/run/stdout 2>/run/stderr
    status=$?
    journalctl --sync
    journalctl --unit sideslipd --cursor "$(</run/cursor)" --output json >/run/journal.json
    cp /run/{marks,capture.log,stdout,stderr,journal.json} /share/
    echo $status >/share/status.new
    mv /share/status.new /share/status
done
sync
