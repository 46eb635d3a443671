#!/bin/bash
# Installs, upgrades or removes the sideslipd service on Debian 12 or later. docs/deployment.md has more.
set -euo pipefail
umask 022

usage() {
    cat <<'USAGE'
Usage: install.sh [--config FILE] [--can NAME:BITRATE[:DATA_BITRATE]]... [--vcan NAME]...
                  [--compiled WHEEL | --plain] [--wheels FOLDER]
       install.sh --uninstall [--purge]

  --config FILE    install this config and its DBC files. Without it an upgrade keeps the config,
                   and a first install runs the demo's simulated car on vcan0.
  --can            bring up a real interface at boot, such as can0:500000, or can1:500000:2000000 for CAN FD
  --vcan           make a virtual interface at boot, such as vcan0
  --compiled WHEEL install this wheel from `make wheel`. Without it, one is built here if that is possible.
  --plain          do not compile: install the plain Python build, which takes more CPU
  --wheels FOLDER  install from these wheels, with no network. A compiled one among them is preferred.
  --uninstall      remove the service, and keep its config and learned state
  --purge          remove those too
USAGE
}

readonly RELEASES=/opt/sideslipd COMMAND=/usr/local/bin/sideslipd CONFIG_FOLDER=/etc/sideslipd
readonly OPTIONS_FILE=/etc/default/sideslipd
readonly UNIT=/etc/systemd/system/sideslipd.service PYTHON=/usr/bin/python3 OLDEST_PYTHON=3.11
here=$(dirname "$(realpath "$0")")
source "$here/interfaces.sh"
config='' compiled='' wheels='' plain=false uninstall=false purge=false real=() virtual=() unfinished='' channels=''

refuse() {
    echo "install.sh: $*" >&2
    exit 2
}

parse_arguments() {
    local name='[A-Za-z0-9_-]{1,15}' rate='[1-9][0-9]{3,7}'
    while (($#)); do
        case $1 in
        --config | --can | --vcan | --compiled | --wheels) [ -n "${2-}" ] || refuse "$1 needs a value; see --help" ;;&
        --config) config=$2 && shift ;;
        --compiled) compiled=$2 && shift ;;
        --plain) plain=true ;;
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
    [ -z "$compiled" ] || [[ -f $compiled && ${compiled##*/} == sideslipd-*-cp3*.whl ]] ||
        refuse "--compiled $compiled: give the wheel that 'make wheel' puts in dist/"
    [ -z "$compiled$wheels" ] || ! $plain || refuse "--plain goes with neither --compiled nor --wheels"
    [ -z "$wheels" ] || [ -n "$compiled" ] || compgen -G "$wheels/sideslipd-*.whl" >/dev/null ||
        refuse "--wheels $wheels: holds no sideslipd wheel. Fill it with: pip wheel --wheel-dir $wheels ."
    [ "$(id -u)" = 0 ] || refuse "run this as root"
    [ -d /run/systemd/system ] || refuse "this machine does not run systemd"
}

refuse_old_python() {
    [ -x $PYTHON ] || return 0
    local version
    version=$($PYTHON --version)
    printf '%s\n' "Python $OLDEST_PYTHON" "$version" | sort --version-sort --check=quiet ||
        refuse "$PYTHON is $version, and sideslipd needs $OLDEST_PYTHON or later, as in Debian 12"
}

# PyPI has numpy wheels for these alone. uname would not do: 32-bit Raspberry Pi OS boots a 64-bit kernel.
has_numpy_wheel() { [[ $(dpkg --print-architecture) == @(amd64|arm64) ]]; }

# Debian's own builds are used where pip's would need a compiler on the box.
install_packages() {
    local missing=()
    $PYTHON -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
    $PYTHON -c 'import systemd.daemon' 2>/dev/null || missing+=(python3-systemd)
    has_numpy_wheel || $PYTHON -c 'import numpy.linalg' 2>/dev/null || missing+=(python3-numpy)
    ((${#real[@]} == 0)) || command -v ip >/dev/null || missing+=(iproute2)
    ((${#missing[@]})) || return 0
    [ -z "$wheels" ] || refuse "with no network, first install the Debian packages ${missing[*]}"
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
    refuse_old_python # There may have been none before.
}

pip_install() {
    "$release/bin/pip" install --quiet --no-cache-dir --disable-pip-version-check --ignore-installed \
        ${wheels:+--no-index --find-links "$wheels"} "$@"
}

install_sideslipd() {
    if [ -n "$compiled" ]; then
        pip_install --no-deps "$(realpath "$compiled")" ||
            refuse "--compiled $compiled: this box needs one built for $($PYTHON --version) on $(uname -m)"
    elif [ -n "$wheels" ]; then
        pip_install --no-deps sideslipd
    elif ! $plain && "$here/compile.sh" "$release/bin/python" "$release/wheel"; then
        pip_install --no-deps "$release"/wheel/*.whl
    else
        pip_install --no-deps "$here/.."
    fi
}

install_dependencies() {
    local needs unwanted='extra =='
    has_numpy_wheel || unwanted+='|: numpy'
    mapfile -t needs < <(sed -En "/$unwanted/d; s/^Requires-Dist: //p" \
        "$release"/lib/python3*/site-packages/sideslipd-*.dist-info/METADATA)
    pip_install --no-warn-conflicts "${needs[@]}"
}

# Each release gets a new folder, so that a failed upgrade leaves the running one whole.
build_release() {
    mkdir -p $RELEASES
    release=$(mktemp -d "$RELEASES/release-XXXXXX")
    unfinished=$release
    trap '[ -z "$unfinished" ] || rm -r "$unfinished"' EXIT
    chmod 755 "$release"
    $PYTHON -m venv --system-site-packages "$release"
    install_sideslipd
    install_dependencies
    sed "s|@PYTHON@|$(realpath $PYTHON)|; s|@RELEASE@|$release|" "$here/launcher.sh" >"$release/sideslipd"
    chmod 755 "$release/sideslipd"
    local failure
    failure=$("$release/bin/python" -Pc 'import sideslipd.service.daemon, systemd.daemon' 2>&1) ||
        refuse "the new release fails to import, so the service is as it was: $(grep . <<<"$failure" | tail -n 1)"
    [[ $("$release/sideslipd" --version) == *compiled* ]] ||
        echo "Installing the plain build, which takes more CPU than the compiled one. See docs/deployment.md."
}

install_config() {
    if [ -z "$config" ] && [ ! -e $CONFIG_FOLDER/car.yaml ]; then
        echo "No --config was given, so the service starts with the demo's simulated car on vcan0."
        config=$(echo "$release"/lib/python3*/site-packages/sideslipd/demo/car.yaml)
        virtual+=(vcan0)
    fi
    config=${config:-$CONFIG_FOLDER/car.yaml}
    channels=$("$release/bin/python" "$here/install_config.py" "$config" $CONFIG_FOLDER $OPTIONS_FILE) ||
        refuse "the config is refused, so the service is as it was"
}

install_interfaces() {
    ((${#real[@]} + ${#virtual[@]})) || return 0
    local interface
    for interface in "${real[@]}"; do describe_can "$interface"; done
    for interface in "${virtual[@]}"; do describe_vcan "$interface"; done
    start_networkd
}

start_release() {
    cp "$here/sideslipd.service" $UNIT
    sync # so that a power cut never leaves the command pointing at half a release
    ln -sfT "$release/sideslipd" $COMMAND
    unfinished=''
    systemctl daemon-reload
    systemctl --quiet enable sideslipd
    if ! systemctl restart sideslipd; then
        journalctl --unit sideslipd --lines 10 --no-pager >&2
        exit 1
    fi
    find $RELEASES -mindepth 1 -maxdepth 1 -name 'release-*' ! -path "$release" -exec rm -r {} +
    sync
}

# An adapter may be plugged in later, so only a link that we set up and that stays down is a failure.
verify_links() {
    local name names waiting=''
    for name in "${real[@]%%:*}"; do
        ! is_present "$name" || await_link "$name" >&2 || exit 1
    done
    for name in "${virtual[@]}"; do
        await_link "$name" >&2 || exit 1
    done
    mapfile -t names < <(printf '%s\n' "${real[@]%%:*}" "$channels" | sed '/^$/d' | sort --unique)
    for name in "${names[@]}"; do
        check_link "$name" >&2 || waiting+=" $name"
    done
    if [ -n "$waiting" ]; then
        echo "$($COMMAND --version) is installed, but these interfaces are not up:$waiting"
    else
        echo "$($COMMAND --version) is running with $CONFIG_FOLDER/car.yaml. See: systemctl status sideslipd"
    fi
}

remove() {
    [ ! -e $UNIT ] || systemctl --quiet disable --now sideslipd
    rm -rf $UNIT $COMMAND $RELEASES "$NETWORK_PREFIX"-*
    systemctl daemon-reload
    if $purge; then
        rm -rf $CONFIG_FOLDER $OPTIONS_FILE /var/lib/sideslipd /var/lib/private/sideslipd
        echo "sideslipd is removed, with its config and learned state."
    else
        echo "sideslipd is removed. $CONFIG_FOLDER and /var/lib/sideslipd are kept; --purge removes them."
    fi
}

parse_arguments "$@"
if $uninstall; then
    remove
else
    refuse_old_python
    install_packages
    build_release
    install_config
    install_interfaces
    start_release
    verify_links
fi
