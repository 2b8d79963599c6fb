# shellcheck shell=bash
# Completion for bash. The program itself says what may come next, so
# `complete -o default -F _linstress ./stress` serves a program of your own.

_linstress() {
  local -a words
  read -ra words <<<"${COMP_LINE:0:COMP_POINT}"
  [[ ${COMP_LINE:COMP_POINT-1:1} != ' ' ]] || words+=('')
  mapfile -t COMPREPLY < <("${words[0]/#\~/$HOME}" --complete "${words[@]:1}" 2>/dev/null)
  # The shell replaces only what follows a colon or an equals sign.
  COMPREPLY=("${COMPREPLY[@]#"${words[-1]%"$2"}"}")
}

complete -o default -F _linstress linstress
