// Each asks the command for the words, so a saved script stays right after an upgrade.

const BASH = String.raw`# Completion for hearth. In ~/.bashrc: source <(hearth completion bash)
_hearth() {
  local line=$%{COMP_LINE:0:COMP_POINT} program=$%{1/#\~\//$HOME/}
  mapfile -t COMPREPLY < <("$program" completion bash --line "$line" 2>/dev/null </dev/null)
  # Bash replaces only what follows the last colon of a word.
  local word=$%{line##*[[:space:]]}
  [[ $word != *:* ]] || COMPREPLY=("$%{COMPREPLY[@]#"$%{word%"$2"}"}")
}
complete -o default -F _hearth hearth`;

const ZSH = String.raw`#compdef hearth
# Completion for hearth. In ~/.zshrc: source <(hearth completion zsh)
_hearth() {
  local line="$%{words[1,CURRENT-1]} $PREFIX" program=$%{$%{(Q)words[1]}/#\~\//$HOME/}
  local -a found
  found=($%{(f)"$("$program" completion zsh --line "$line" 2>/dev/null </dev/null)"})
  if (($#found)); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _hearth ]]; then
  _hearth "$@"
else
  (($+functions[compdef])) || { autoload -Uz compinit && compinit; }
  compdef _hearth hearth
fi`;

/** A template cannot hold the shells' way to expand a variable, so it is written with a "%". */
export const SCRIPTS = { bash: BASH.replaceAll('$%{', '${'), zsh: ZSH.replaceAll('$%{', '${') };
