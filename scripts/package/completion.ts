import type { Command } from 'commander';
import { PROTOCOLS } from '../../protocols/engines.ts';

const wordsOf = ({ options, registeredArguments }: Command): string[] => [
  ...registeredArguments.flatMap(({ argChoices }) => argChoices ?? []),
  ...options.flatMap(({ long }) => long ?? []),
];

/** For both programs. zsh can use it through bashcompinit. */
export function bashCompletion(program: Command): string {
  const names = program.commands.map((command) => command.name());
  const cases = program.commands.map(
    (command) => `      ${command.name()}) words='${wordsOf(command).join(' ')}' ;;`,
  );
  const withValue = [program, ...program.commands].flatMap(({ options }) =>
    options.flatMap(({ long, required }) => (required && long ? long : [])),
  );
  return `# Completes the arguments of manetctl and manetd.
_manetctl() {
  local word words='${names.join(' ')}' current=\${COMP_WORDS[COMP_CWORD]}
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $word in
${cases.join('\n')}
    esac
  done
  words+=' ${wordsOf(program).join(' ')} --help'
  [[ \${COMP_WORDS[0]} == *manetd ]] && words='--config --check --version --help'
  case \${COMP_WORDS[COMP_CWORD - 1]} in
    -c | -s | --config | --socket | --key-file | keygen | run | check | --output | --write | --erase)
      compopt -o default 2>/dev/null
      words= ;;
    --interface | --clients) words=$(ls /sys/class/net) ;;
    --protocol) words='${PROTOCOLS.join(' ')}' ;;
    ${[...new Set(withValue)].join(' | ')}) words= ;;
  esac
  COMPREPLY=($(compgen -W "$words" -- "$current"))
}
complete -F _manetctl manetctl manetd
`;
}
