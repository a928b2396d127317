/** The man pages that are made from what the programs and the configuration say of themselves. */
import type { Command, Option } from 'commander';

const escape = (text: string): string =>
  text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replace(/^[.']/gm, '\\&$&');

const item = (term: string, text: string): string =>
  `.TP\n\\fB${escape(term)}\\fR\n${escape(text)}`;

function page(name: string, section: number, purpose: string, body: string[]): string {
  const others = ['manetd (8)', 'manetctl (8)', 'manetd.conf (5)'];
  return [
    `.TH ${name.toUpperCase()} ${section} "" manetd`,
    '.ad l',
    `.SH NAME\n${name} \\- ${purpose}`,
    ...body,
    '.SH SEE ALSO',
    ...others.filter((other) => !other.startsWith(`${name} `)).map((other) => `.BR ${other},`),
    'and the manual in /usr/share/doc/manetd.\n',
  ].join('\n');
}

const EXIT_STATUS =
  '.SH EXIT STATUS\n0, 1 for a failure at run time, or 2 for a wrong call or configuration.';

export function manetdPage(): string {
  return page('manetd', 8, 'traffic\\-aware routing daemon for mesh nodes', [
    `.SH SYNOPSIS\n.B manetd\n${escape('[--config FILE] [--check] [--version]')}`,
    '.SH DESCRIPTION',
    escape(
      'manetd finds routes through an ad-hoc network with OLSR, PD-OLSR, PABR, LBSR or C-LBSR, ' +
        'and installs them in the kernel. "manetctl setup" prepares a node, and ' +
        '"systemctl start manetd" starts it.',
    ),
    '.SH OPTIONS',
    item('-c, --config FILE', 'Read this file, in place of /etc/manetd/manetd.conf.'),
    item('--check', 'Check the configuration, change nothing, and exit.'),
    item('-V, --version', 'Show the version.'),
    '.SH SIGNALS',
    item('SIGHUP', 'Apply the configuration again. A wrong file is refused.'),
    item('SIGTERM, SIGINT', 'Put the machine back as it was, and exit.'),
    EXIT_STATUS,
  ]);
}

export function manetctlPage(program: Command): string {
  const help = program.createHelp();
  const options = ({ options: all }: Command): string[] =>
    all.map((option: Option) => item(option.flags, help.optionDescription(option)));
  return page('manetctl', 8, 'set up and inspect a mesh node', [
    `.SH SYNOPSIS\n.B manetctl\n${escape(program.usage())}`,
    '.SH OPTIONS',
    ...options(program),
    '.SH COMMANDS',
    ...program.commands.flatMap((command) => [
      item(help.subcommandTerm(command), command.description()),
      ...(command.options.length > 0 ? ['.RS', ...options(command), '.RE'] : []),
    ]),
    EXIT_STATUS,
  ]);
}

/** In the shipped file, each paragraph is a comment and then the settings that it explains. */
export function configurationPage(shipped: string): string {
  const [, ...paragraphs] = shipped.trim().split('\n\n');
  const body = paragraphs.flatMap((paragraph) => {
    const lines = paragraph.split('\n');
    const heading = lines.filter((line) => line.startsWith('[')).map((line) => `.SS ${line}`);
    const settings = lines.flatMap((line) => /^;?(\w+ =.*)/.exec(line)?.[1] ?? []);
    const comment = lines.flatMap((line) => /^; (.*)/.exec(line)?.[1] ?? []).join('\n');
    // Two spaces set off a keyword from its meaning, and such a list keeps its lines.
    const entry = item(settings.join(', '), comment);
    return [...heading, entry.replace(/^.*\S {2,}\S.*$/gm, '.br\n$&\n.br')];
  });
  return page('manetd.conf', 5, 'configuration of the mesh routing daemon', [
    '.SH DESCRIPTION',
    '/etc/manetd/manetd.conf is an INI file. Comments begin with ; or #.',
    'Only interface is required. Each setting is shown here with its default.',
    '.SH SETTINGS',
    ...body,
  ]);
}
