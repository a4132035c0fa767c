# Completion for sweepctl and sweepd. Addresses and presets come from the running daemon.

_sweepctl_offer() {
    mapfile -t COMPREPLY < <(IFS=$'\n' compgen -W "$1" -- "${COMP_WORDS[COMP_CWORD]}")
}

_sweepctl_flags() {
    "$@" --help 2>/dev/null | grep -oE -- '(--[a-z-]+|-[cov])\b' | sort -u
}

_sweepctl() {
    local program=$1 current=$2 previous=$3 command='' daemon=() i
    for ((i = 1; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == --host || ${COMP_WORDS[i]} == --port ]]; then
            daemon+=("${COMP_WORDS[@]:i++:2}")
        else
            command=${COMP_WORDS[i]}
            break
        fi
    done
    if [[ $current == -* ]]; then
        _sweepctl_offer "$(_sweepctl_flags "$program" ${command:+"$command"})"
        return
    fi
    case $command:$previous in
    :--host | :--port) ;;
    :*) _sweepctl_offer "$("$program" --help | awk '/^  [a-z]/ { print $1 }')" ;;
    effects:*) _sweepctl_offer "$("$program" effects | awk '/^  [a-z]/ { print $1 }')" ;;
    layout:--format) _sweepctl_offer $'touchosc\nopen-stage-control' ;;
    preset:preset) _sweepctl_offer $'list\nsave\nload\ndelete\nnext\nprevious\nmorph' ;;
    preset:*)
        case ${COMP_WORDS[i + 1]}:$((COMP_CWORD - i - 1)) in
        # compgen expands its words, so only plain names are given to it.
        save:1 | load:1 | delete:1 | morph:[12]) _sweepctl_offer "$("$program" "${daemon[@]}" preset list 2>/dev/null | grep -xE '[[:alnum:]_.-]+')" ;;
        esac
        ;;
    learn:/*) _sweepctl_offer $'set\ntoggle\nrelative\npickup' ;;
    get:get | set:set | learn:learn | unlearn:unlearn) _sweepctl_offer "$("$program" "${daemon[@]}" get 2>/dev/null | grep -oE '^/[[:alnum:]/_-]+')" ;;
    esac
}

_sweepd() {
    [[ $2 != -* ]] || _sweepctl_offer "$(_sweepctl_flags "$1")"
}

complete -o default -F _sweepctl sweepctl
complete -o default -F _sweepd sweepd
