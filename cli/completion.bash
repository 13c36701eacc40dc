# Completion for recasm in bash. It reads the program's own --help, so the two cannot differ.

# Adds the candidates that begin with the first argument. They are never expanded, as compgen -W would.
_recasm_offer() {
    local begun=$1 candidate
    shift
    for candidate; do
        [[ $candidate != "$begun"* ]] || COMPREPLY+=("$candidate")
    done
}

_recasm() {
    local program=${1/#\~/$HOME} word=$2 option=$3 command=${COMP_WORDS[1]} help found=()
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        mapfile -t found < <("$program" --help | sed -nE 's/^  ([a-z]+) +[A-Z].*/\1/p')
        _recasm_offer "$word" "${found[@]}" --help --version
        return
    fi
    help=$("$program" "$command" --help 2>/dev/null) || return 0
    # bash makes three words of --option=value.
    [[ $option != = ]] || option=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $word != = ]] || word=
    local value=" ${option}[ =]([^ ]+)"
    if [[ $option == --* && $help =~ $value ]]; then
        # With no candidate, bash offers files.
        [[ ${BASH_REMATCH[1]} != *'|'* ]] || IFS='|' read -ra found <<<"${BASH_REMATCH[1]}"
    elif [[ $word == -* ]]; then
        mapfile -t found < <(sed -nE 's/^ +(-., )?(--[a-z0-9-]+).*/\2/p' <<<"$help")
        found+=(--help)
    elif [[ $command == models ]]; then
        mapfile -t found < <("$program" models | cut -d ' ' -f 1)
    fi
    _recasm_offer "$word" "${found[@]}"
}

complete -o default -F _recasm recasm
