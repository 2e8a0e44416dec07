/** The scripts only pass the words typed so far to `__complete`, so they never go out of date. */

import { UserError } from "../platform/base/errors";
import type { COMPLETION } from "./commands";
import type { Invocation } from "./shared/invocation";

const BASH = String.raw`# For bash: source <(ros3d-stream completion bash)
_ros3d_stream() {
  local reply current=$\{COMP_WORDS[COMP_CWORD]}
  mapfile -t reply < <("$\{COMP_WORDS[0]/#\~/$HOME}" __complete "$\{COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
  COMPREPLY=("$\{reply[@]:2}")
  case $\{reply[0]} in
    files) compopt -o default 2>/dev/null ;;
    pipeline)
      compopt -o nospace 2>/dev/null
      # Inside quotes bash replaces the whole pipeline, so each match carries its start, except in a listing.
      if [[ $current == [\"\']* && $\{COMP_TYPE:-} != 63 ]]; then
        COMPREPLY=("$\{COMPREPLY[@]/#/"$\{reply[1]}"}")
        # Bash would close the quote after a lone match.
        [[ $\{#COMPREPLY[@]} == 1 ]] && COMPREPLY+=("$\{COMPREPLY[0]} ")
      fi ;;
  esac
  return 0
}
complete -F _ros3d_stream ros3d-stream`;

const ZSH = String.raw`#compdef ros3d-stream
# For zsh, after compinit: source <(ros3d-stream completion zsh)
_ros3d_stream() {
  local -a answer
  answer=("$\{(@f)$($\{~words[1]} __complete "$\{(@)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
  compset -p $\{#answer[2]}
  case $answer[1] in
    files) _files ;;
    pipeline) compadd -Q -S '' -- "$\{(@)answer[3,-1]}" ;;
    *) compadd -- "$\{(@)answer[3,-1]}" ;;
  esac
}
if [[ $funcstack[1] == _ros3d-stream ]]; then _ros3d_stream; else compdef _ros3d_stream ros3d-stream; fi`;

export function completionScript(shell: "bash" | "zsh"): string {
  return (shell === "bash" ? BASH : ZSH).replaceAll("$\\{", "${");
}

export function run({ operands }: Invocation<typeof COMPLETION>): number {
  const [shell] = operands;
  if (shell !== "bash" && shell !== "zsh") throw new UserError("name the shell: completion bash, or completion zsh");
  console.log("%s", completionScript(shell));
  return 0;
}
