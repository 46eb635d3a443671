# Part of install.sh: has systemd-networkd bring the CAN interfaces up, now and at each boot.

readonly NETWORK_PREFIX=/etc/systemd/network/70-sideslipd
TEMPLATES=$(dirname "$(realpath "${BASH_SOURCE[0]}")")/network

is_present() { [ -e "/sys/class/net/$1" ]; }
is_link_up() { is_present "$1" && (($(<"/sys/class/net/$1/flags") & 1)); }

# networkd leaves a link down if its driver refuses restart-ms, and the only way to know is to try.
takes_restart_ms() {
    # Older kernels let gs_usb take it, and then crash at the first bus-off.
    [[ $(realpath -m "/sys/class/net/$1/device/driver") != */gs_usb ]] &&
        ip link set dev "$1" type can restart-ms 100 2>/dev/null
}

# Takes NAME:BITRATE[:DATA_BITRATE].
describe_can() {
    local name rate data_rate restart=''
    IFS=: read -r name rate data_rate <<<"$1"
    if is_present "$name"; then
        ip link set dev "$name" down # Only then can it be set, and then it is up only if networkd succeeds.
        if takes_restart_ms "$name"; then
            restart=yes
        else
            echo "$name's driver has no restart-ms. If it stays bus-off, take it down and up again."
        fi
    fi
    sed -e "s/=can0/=$name/; s/^BitRate=.*/BitRate=$rate/" -e "${restart:+s/^#RestartSec/RestartSec/}" \
        -e "${data_rate:+s/^#FDMode/FDMode/; s/^#DataBitRate=.*/DataBitRate=$data_rate/}" \
        "$TEMPLATES/can.network" >"$NETWORK_PREFIX-$name.network"
    sed "s/=can0/=$name/" "$TEMPLATES/can.link" >"$NETWORK_PREFIX-$name.link"
    udevadm control --reload
    udevadm trigger --action=add --subsystem-match=net --sysname-match="$name"
}

describe_vcan() {
    local kind
    for kind in netdev network; do
        sed "s/=vcan0/=$1/" "$TEMPLATES/vcan.$kind" >"$NETWORK_PREFIX-$1.$kind"
    done
}

start_networkd() {
    if ! systemctl --quiet is-enabled systemd-networkd; then
        systemctl --quiet enable systemd-networkd
        # With only CAN to manage, it would hold up every boot until its timeout.
        systemctl --quiet disable systemd-networkd-wait-online
    fi
    systemctl restart systemd-networkd # A reload would not try again on a link that has failed.
}

# Fails, with networkd's reason, unless the link comes up within 10 s.
await_link() {
    for _ in {1..50}; do
        is_link_up "$1" && return
        sleep 0.2
    done
    echo "$1 did not come up. systemd-networkd says:"
    journalctl --quiet --unit systemd-networkd --output cat --lines 200 | grep "^$1: " | tail -n 3 || true
    echo "Check that it can do these bit rates, and that \`networkctl status $1\` names a 70-sideslipd file."
    return 1
}

# Succeeds if the link is up. If not, says what to do.
check_link() {
    if ! is_present "$1"; then
        echo "$1 is missing. Plug the adapter in, or enable the board's overlay, until \`ip link\` shows it."
        echo "Then run this again with --can $1:BITRATE, which also sets restart-ms where the driver has it."
    elif ! is_link_up "$1"; then
        echo "$1 is down. Run this again with --can $1:BITRATE, or bring it up yourself."
    fi
    is_link_up "$1"
}
