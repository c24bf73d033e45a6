import { type Command, InvalidArgumentError } from 'commander';
import { findConfigFile, loadConfig } from '../../functions/config/load.ts';
import type { Config } from '../../functions/config/schema.ts';
import { toSettings } from '../../functions/config/settings.ts';
import { videoUrl } from '../../functions/url/builder.ts';
import { createServer, DEFAULT_PORT } from '../server/server.ts';
import { SAMPLE_NAME, sampleFolder } from './sample.ts';

interface ServeFlags {
  readonly originals?: string;
  readonly cache?: string;
  readonly port: number;
  readonly host: string;
  readonly config?: string;
  readonly upstream?: string;
}

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('serve a folder of videos, transformed by their URLs')
    .option('--originals <dir>', 'the folder of originals, which is only read (default: a sample clip)')
    .option('--cache <dir>', 'the folder for results (default: .clipwright/cache)')
    .option('--port <n>', 'the port; 0 takes a free one', readPort, DEFAULT_PORT)
    .option('--host <h>', 'the address to listen on', '127.0.0.1')
    .option('--config <file>', 'a .ts, .mjs or .json config (default: clipwright.config.* if there is one)')
    .option('--upstream <url>', 'where missing originals are downloaded from')
    .action(serve);
}

function readPort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('A port is a number up to 65535.');
  return Number(text);
}

async function serve(flags: ServeFlags): Promise<void> {
  const file = flags.config ?? findConfigFile('.');
  const own: Config = file ? await loadConfig(file) : {};
  const config = flags.upstream ? { ...own, upstream: { ...own.upstream, url: flags.upstream } } : own;
  const settings = toSettings(config, '--upstream');
  const originals = flags.originals ?? (await sampleFolder(settings));
  const server = createServer({ originals, cache: flags.cache, config });
  // npm passes a terminal's Ctrl-C on, so the signal can come twice.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => server.close().then(() => process.exit()));
  const { url } = await server.listen({ port: flags.port, host: flags.host });

  const name = flags.originals ? 'NAME.mp4' : SAMPLE_NAME;
  const options = { baseUrl: url, dialect: settings.dialect };
  const tries = [
    videoUrl(name, { w: 640 }, options),
    videoUrl(name, { w: 480, h: 640, c: 'pad', b: 'blurred' }, options),
    videoUrl(name, { w: 640, so: 2 }, { ...options, format: 'jpg' }),
  ];
  console.log([`Clipwright is serving ${originals} at ${url}`, 'Try:', ...tries.map((one) => `  ${one}`)].join('\n'));
}
