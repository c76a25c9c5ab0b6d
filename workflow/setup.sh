# Sourced by ./reproduce and ./check, from the top of the checkout.

DEBIAN_TEX="latexmk texlive-latex-base texlive-latex-recommended texlive-pictures lmodern"

say() { echo "obslearn: $*" >&2; }

find_python() {
    for python in python3.11 python3; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    say "Python 3.11 or later is needed, and none is on the PATH."
    return 1
}

# The copy of the lock file is made last, so an interrupted installation is taken up again.
set_up_python() {
    if cmp -s requirements.lock .venv/requirements.lock; then return; fi
    say "installing the packages of requirements.lock into .venv/"
    if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv .venv
    fi
    # PyTorch goes first, so that no other package chooses its build.
    .venv/bin/python -m pip install --quiet --constraint requirements.lock torch
    .venv/bin/python -m pip install --quiet --requirement requirements.lock
    .venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
    cp requirements.lock .venv/requirements.lock
}

has_tex() {
    command -v latexmk >/dev/null &&
        kpsewhich pgfplots.sty booktabs.sty microtype.sty natbib.sty lmodern.sty >/dev/null
}

# Fails where there is no apt, or where it would have to ask for a password.
apt_install() {
    command -v apt-get >/dev/null || return 1
    as_root=
    if [ "$(id -u)" != 0 ]; then
        sudo -n true 2>/dev/null || return 1
        as_root="sudo -n"
    fi
    say "installing with apt: $*"
    $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

set_up_tex() { has_tex || { apt_install $DEBIAN_TEX && has_tex; }; }

say_how_to_get_tex() {
    if command -v apt-get >/dev/null; then
        install="sudo apt-get install $DEBIAN_TEX"
    elif command -v dnf >/dev/null; then
        install="sudo dnf install latexmk texlive-scheme-medium texlive-pgfplots"
    elif command -v pacman >/dev/null; then
        install="sudo pacman -S texlive-binextra texlive-latexrecommended texlive-pictures texlive-fontsrecommended"
    elif command -v brew >/dev/null; then
        install="brew install texlive"
    else
        install="tlmgr install latexmk collection-latexrecommended pgfplots lm"
    fi
    say "the PDF needs TeX, which is missing. Install it, and run this again:"
    echo "    $install" >&2
}
