#!/bin/bash
# Installs, upgrades or removes the sideslipd service on Debian 12 or later. docs/deployment.md has more.
set -euo pipefail
umask 022

usage() {
    cat <<'USAGE'
Usage: install.sh [--config FILE] [--can NAME:BITRATE[:DATA_BITRATE]]... [--vcan NAME]... [--wheels FOLDER]
       install.sh --uninstall [--purge]

  --config FILE    install this config and its DBC files. Without it an upgrade keeps the config,
                   and a first install runs the demo's simulated car on vcan0.
  --can            bring up a real interface at boot, such as can0:500000, or can1:500000:2000000 for CAN FD
  --vcan           make a virtual interface at boot, such as vcan0
  --wheels FOLDER  install from these wheels, with no network
  --uninstall      remove the service, and keep its config and learned state
  --purge          remove those too
USAGE
}

readonly RELEASES=/opt/sideslipd COMMAND=/usr/local/bin/sideslipd CONFIG_FOLDER=/etc/sideslipd
readonly UNIT=/etc/systemd/system/sideslipd.service NETWORK_PREFIX=/etc/systemd/network/70-sideslipd
readonly PACKAGES=(python3-venv python3-systemd)
here=$(dirname "$(realpath "$0")")
config='' wheels='' uninstall=false purge=false real=() virtual=() unfinished=''

refuse() {
    echo "install.sh: $*" >&2
    exit 2
}

parse_arguments() {
    local name='[A-Za-z0-9_-]{1,15}' rate='[1-9][0-9]{3,7}'
    while (($#)); do
        case $1 in
        --config | --can | --vcan | --wheels) [ -n "${2-}" ] || refuse "$1 needs a value; see --help" ;;&
        --config) config=$2 && shift ;;
        --wheels) wheels=$2 && shift ;;
        --can)
            [[ $2 =~ ^$name:$rate(:$rate)?$ ]] || refuse "--can $2: give the name and bit/s, as in can0:500000"
            real+=("$2") && shift
            ;;
        --vcan)
            [[ $2 =~ ^$name$ ]] || refuse "--vcan $2: give an interface's name, as in vcan0"
            virtual+=("$2") && shift
            ;;
        --uninstall) uninstall=true ;;
        --purge) purge=true ;;
        -h | --help) usage && exit ;;
        *) refuse "$1 is no option; see --help" ;;
        esac
        shift
    done
    $uninstall || ! $purge || refuse "--purge goes with --uninstall"
    [ -z "$config" ] || [ -f "$config" ] || refuse "--config $config: no such file"
    [ -z "$wheels" ] || compgen -G "$wheels/sideslipd-*.whl" >/dev/null ||
        refuse "--wheels $wheels: holds no sideslipd wheel. Fill it with: pip wheel --wheel-dir $wheels ."
    [ "$(id -u)" = 0 ] || refuse "run this as root"
    [ -d /run/systemd/system ] || refuse "this machine does not run systemd"
}

# Debian's own systemd-python is used, because pip's would need a compiler on the box.
install_packages() {
    /usr/bin/python3 -c 'import ensurepip, systemd.daemon' 2>/dev/null && return
    [ -z "$wheels" ] || refuse "with no network, first install the Debian packages ${PACKAGES[*]}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${PACKAGES[@]}"
}

# Each release gets a new folder, so that a failed upgrade leaves the running one whole.
build_release() {
    mkdir -p $RELEASES
    release=$(mktemp -d "$RELEASES/release-XXXXXX")
    unfinished=$release
    trap '[ -z "$unfinished" ] || rm -r "$unfinished"' EXIT
    chmod 755 "$release"
    /usr/bin/python3 -m venv --system-site-packages "$release"
    local source=("$here/..")
    [ -z "$wheels" ] || source=(--no-index --find-links "$wheels" sideslipd)
    "$release/bin/pip" install --quiet --no-cache-dir --disable-pip-version-check --ignore-installed "${source[@]}"
}

install_config() {
    if [ -z "$config" ] && [ ! -e $CONFIG_FOLDER/car.yaml ]; then
        echo "No --config was given, so the service starts with the demo's simulated car on vcan0."
        config=$(echo "$release"/lib/python3*/site-packages/sideslipd/demo/car.yaml)
        virtual+=(vcan0)
    fi
    "$release/bin/python" "$here/install_config.py" "${config:-$CONFIG_FOLDER/car.yaml}" $CONFIG_FOLDER ||
        refuse "the config is refused, so the service is as it was"
}

install_interfaces() {
    ((${#real[@]} + ${#virtual[@]})) || return 0
    local interface name rate data_rate kind
    for interface in "${real[@]}"; do
        IFS=: read -r name rate data_rate <<<"$interface"
        sed -e "s/=can0/=$name/; s/^BitRate=.*/BitRate=$rate/" \
            -e "${data_rate:+s/^#FDMode/FDMode/; s/^#DataBitRate=.*/DataBitRate=$data_rate/}" \
            "$here/network/can.network" >"$NETWORK_PREFIX-$name.network"
        sed "s/=can0/=$name/" "$here/network/can.link" >"$NETWORK_PREFIX-$name.link"
        udevadm control --reload
        udevadm trigger --action=add --subsystem-match=net --sysname-match="$name"
    done
    for name in "${virtual[@]}"; do
        for kind in netdev network; do
            sed "s/=vcan0/=$name/" "$here/network/vcan.$kind" >"$NETWORK_PREFIX-$name.$kind"
        done
    done
    if ! systemctl --quiet is-enabled systemd-networkd; then
        systemctl --quiet enable systemd-networkd
        # With only CAN to manage, it would hold up every boot until its timeout.
        systemctl --quiet disable systemd-networkd-wait-online
    fi
    systemctl reload-or-restart systemd-networkd
}

start_release() {
    cp "$here/sideslipd.service" $UNIT
    sync # so that a power cut never leaves the command pointing at half a release
    ln -sfT "$release/bin/sideslipd" $COMMAND
    unfinished=''
    systemctl daemon-reload
    systemctl --quiet enable sideslipd
    if ! systemctl restart sideslipd; then
        journalctl --unit sideslipd --lines 10 --no-pager >&2
        exit 1
    fi
    find $RELEASES -mindepth 1 -maxdepth 1 -name 'release-*' ! -path "$release" -exec rm -r {} +
    sync
    echo "$($COMMAND --version) is running with $CONFIG_FOLDER/car.yaml. See: systemctl status sideslipd"
}

remove() {
    [ ! -e $UNIT ] || systemctl --quiet disable --now sideslipd
    rm -rf $UNIT $COMMAND $RELEASES "$NETWORK_PREFIX"-*
    systemctl daemon-reload
    if $purge; then
        rm -rf $CONFIG_FOLDER /etc/default/sideslipd /var/lib/sideslipd /var/lib/private/sideslipd
        echo "sideslipd is removed, with its config and learned state."
    else
        echo "sideslipd is removed. $CONFIG_FOLDER and /var/lib/sideslipd are kept; --purge removes them."
    fi
}

parse_arguments "$@"
if $uninstall; then
    remove
else
    install_packages
    build_release
    install_config
    install_interfaces
    start_release
fi
