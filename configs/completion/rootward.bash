# shellcheck shell=bash
# Completion for rootward(8). Commands and options are read from --help, so none is listed here.

# Prints what may follow the operands so far, given a help text and those operands.
_rootward_next_words() {
    local usage='^Usage: .*\[OPTIONS\] (.* \| .*)' row='^  ([a-z][a-z-]*( [a-z][a-z-]*)?) ' line name
    local -a names=()
    while IFS= read -r line; do
        if [[ $line =~ $usage ]]; then
            read -ra names <<<"${BASH_REMATCH[1]//[^a-z -]/}"
            break
        elif [[ $line =~ $row ]]; then
            names+=("${BASH_REMATCH[1]}")
        fi
    done <<<"$1"
    for name in "${names[@]}"; do
        if [[ $name == "$2"* ]]; then
            name=${name#"$2"}
            echo "${name%% *}"
        fi
    done
}

_rootward() {
    local program=${1/#\~/$HOME} current=$2 help operands='' words i
    local -a command=()
    COMPREPLY=()
    ((COMP_CWORD > 1)) && command=("${COMP_WORDS[1]}")
    help=$("$program" "${command[@]}" --help 2>/dev/null) || return

    for ((i = 2; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} != -* ]]; then
            operands+="${COMP_WORDS[i]} "
        elif [[ $help == *"  ${COMP_WORDS[i]} "[A-Z]* ]]; then
            # Skips the option's value. Bash makes three words of --option=value.
            [[ ${COMP_WORDS[++i]} == = ]] && ((i++))
            ((i >= COMP_CWORD)) && return
        fi
    done

    if [[ $current == -* ]]; then
        words=$(grep -oE -- '--[a-z][a-z-]*' <<<"$help")
    else
        words=$(_rootward_next_words "$help" "$operands")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

# Where the function offers nothing, file names are completed.
complete -o default -F _rootward rootward
