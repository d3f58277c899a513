# shellcheck shell=bash
# What tools/run and tools/test share. They source it from the top of the checkout.

export PATH="$PATH:/usr/sbin:/sbin" PYTHONPATH="$PWD/tools" PYTHONDONTWRITEBYTECODE=1

die() {
    echo "$0: $*" >&2
    exit 1
}

require_root() {
    [ "$(id -u)" = 0 ] || die "needs root, for packages and network namespaces: use sudo"
}

# The checkout's owner must be able to build again without sudo.
return_builds_to_owner() {
    find . -maxdepth 1 -type d -name 'build*' -exec chown -hR --reference=. {} +
}

# Prints the packages of some groups of tools/packages that are not installed.
missing_packages() {
    local group packages package
    while read -r group packages; do
        [[ " $* " == *" $group "* ]] || continue
        for package in $packages; do
            dpkg-query -Wf '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
                echo "$package"
        done
    done <tools/packages
}

# The lab runs its own copies of the servers, so the host's must not start: not now, not at boot.
install_without_services() (
    policy=/usr/sbin/policy-rc.d
    if [ ! -e $policy ]; then
        trap 'rm -f $policy' EXIT
        printf '#!/bin/sh\nexit 101\n' >$policy
        chmod +x $policy
    fi
    apt-get update -qq || echo "Some package lists could not be updated; trying those at hand."
    DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends \
        -o DPkg::Lock::Timeout=300 "$@" </dev/null
    if command -v systemctl >/dev/null; then
        dpkg-query -L "$@" | sed -n 's|.*/systemd/system/\([^/@]*\.service\)$|\1|p' |
            xargs -r systemctl disable --quiet || echo "Could not disable the new services."
    fi
)

install_packages() {
    local missing
    command -v apt-get >/dev/null || die "made for Debian 12; tools/packages lists what is needed"
    mapfile -t missing < <(missing_packages "$@")
    if [ ${#missing[@]} -gt 0 ]; then
        echo "Installing ${missing[*]}"
        install_without_services "${missing[@]}"
    fi
}
