# shellcheck shell=bash
# Completion for headway and headwayd. The commands and options come from their --help.

_headway() {
  local program=$1 current=$2 previous=$3 word help words
  local -a path=()
  _headway_commands() { sed -n '/^Subcommands:/,/^$/s/^  \([a-z]\+\) .*/\1/p' <<<"$help"; }

  help=$("$program" --help 2>/dev/null) || return
  local all=$help
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if _headway_commands | grep -qxF -- "$word"; then
      path+=("$word")
      help=$("$program" "${path[@]}" --help)
      all+=$'\n'$help
    fi
  done

  if [[ $previous =~ ^--?[a-z-]+$ ]] && word=$(grep -m1 -oP -- "^  (\S+,)?$previous(,\S+)? \K[A-Z]+" <<<"$all"); then
    [[ $word == FILE || $word == PATH ]] && compopt -o default 2>/dev/null
    words=
  elif [[ $current == -* ]]; then
    words=$(grep -oP -- '^  (-\w,)?\K--[a-z-]+' <<<"$all" | sort -u)
  else
    grep -q '^  file FILE' <<<"$help" && compopt -o default 2>/dev/null
    words=$(_headway_commands)
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -F _headway headway headwayd
