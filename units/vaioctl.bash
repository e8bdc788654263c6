# Bash completion for vaioctl. Channel names come from the server that the line names.

_vaioctl() {
    local line=${COMP_LINE:0:COMP_POINT} current='' words word previous='' candidates=''
    local server=() operands=() options=(--ca-file --help --json --password-file --socket --version)
    # COMP_WORDS would split tcp://host:port at each colon. A backslash keeps a space in a name.
    # shellcheck disable=SC2162
    read -a words <<<"$line"
    if [[ $line != *[^\\][[:space:]] ]]; then
        current=${words[-1]}
        unset 'words[-1]'
    fi
    for word in "${words[@]:1}"; do
        case $previous,$word in
        -s,* | --socket,* | --*-file,*) server+=("$previous" "$word") ;;
        *,--socket=* | *,--*-file=*) server+=("$word") ;;
        --count,* | --timeout,* | *,-*) ;;
        *) operands+=("$word") ;;
        esac
        previous=$word
    done

    case $previous,$current in
    -s,* | --socket,* | --*-file,*)
        compopt -o default 2>/dev/null
        ;;
    --count,* | --timeout,*) ;;
    *,-*)
        case ${operands[0]-} in
        list) options+=(--names) ;;
        monitor) options+=(--count --timeout --vcd) ;;
        esac
        candidates=$(printf '%s\n' "${options[@]}")
        ;;
    *)
        case ${#operands[@]},${operands[0]-} in
        0,) candidates=$(printf '%s\n' list get set monitor status watch scan control) ;;
        1,set | *,get | *,monitor | *,watch)
            candidates=$(timeout 2 "${words[0]}" "${server[@]}" list --names 2>/dev/null)
            ;;
        esac
        ;;
    esac

    # compgen -W would expand the names, which are the server's text.
    COMPREPLY=()
    while read -r word; do
        if [[ $word && $word == "$current"* ]]; then
            COMPREPLY+=("$(printf %q "$word")")
        fi
    done <<<"$candidates"
}

complete -F _vaioctl vaioctl
