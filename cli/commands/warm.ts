import { SetupError } from '../../core/errors/errors.ts';
import { isHiddenKey, isVideoKey, presetPath } from '../../core/operations/preset-requests.ts';
import { mapLimited } from '../../core/pacing/limit.ts';
import type { OutputFormat } from '../../core/recipe/formats.ts';
import { counted, formatBytes, formatSeconds } from '../../core/telemetry/amounts.ts';
import { expandPresets } from '../../core/url/chain/presets.ts';
import { toUrl } from '../targets/addresses.ts';
import { openTarget, type TargetFlags } from '../targets/open.ts';
import type { Target } from '../targets/target.ts';
import { EXIT, type OutputFlags, printOutcome, UsageError } from '../terminal/outcome.ts';
import { ProgressBar } from '../terminal/progress-bar.ts';
import { dryRun } from '../warming/dry-run.ts';
import { Judge } from '../warming/judge.ts';
import { listedIn } from '../warming/list.ts';
import { describeRefinement } from '../warming/refining.ts';
import { readHeaders } from '../warming/visitor.ts';
import { type Warmed, Warmer } from '../warming/warmer.ts';

export interface WarmFlags extends TargetFlags, OutputFlags {
  readonly from?: string;
  readonly dryRun?: boolean;
  readonly preset?: readonly string[];
  readonly prefix?: string;
  readonly format?: OutputFormat;
  readonly concurrency: number;
  readonly timeout: number;
  readonly header?: readonly string[];
}

export async function warm(texts: readonly string[], flags: WarmFlags): Promise<void> {
  if (!flags.preset && (flags.prefix !== undefined || flags.format))
    throw new UsageError('--prefix and --format need --preset.');
  const headers = readHeaders(flags.header);
  const target = await openTarget(flags);
  const [given, own] = [[...texts, ...(await listedIn(flags.from))], await presetPaths(target, flags)];
  const all = [...given, ...own];
  if (all.length === 0) throw new UsageError('There is nothing to warm. Give URLs, --from or --preset.');
  if (flags.dryRun) {
    const judge = await Judge.open(target, headers, Boolean(flags.originals ?? flags.stack));
    return dryRun(judge, target, { given, own }, flags);
  }
  const urls = [...new Set(all.map((text) => toUrl(text, target).href))].map((href) => new URL(href));

  // With no target named, the first URL says where the server is.
  const home = new URL(flags.stack || flags.url ? target.baseUrl : (urls[0] ?? target.baseUrl)).origin;
  const bar = new ProgressBar();
  const warmer = new Warmer(target, {
    concurrency: flags.concurrency,
    timeoutSeconds: flags.timeout,
    headers,
    maySign: ({ origin }) => origin === home,
    watchesStatus: bar.isVisible,
  });
  const underWay = new Map<URL, number>();
  let doneCount = 0;
  const draw = (): void => {
    const done = [...underWay.values()].reduce((sum, share) => sum + share, doneCount);
    bar.show(done / urls.length, `${doneCount} of ${urls.length}`);
  };
  draw();
  const results = await mapLimited(urls, flags.concurrency, async (url) => {
    const result = await warmer.warm(url, (share) => {
      underWay.set(url, share);
      draw();
    });
    underWay.delete(url);
    doneCount += 1;
    if (!flags.json) bar.note(describe(result));
    draw();
    return result;
  });
  bar.clear();

  const failedCount = results.filter(({ error }) => error).length;
  const readyCount = results.length - failedCount;
  printOutcome(flags, { readyCount, failedCount, results }, [
    `${counted(readyCount, 'URL')} ready, ${failedCount} failed.`,
  ]);
  if (failedCount > 0) process.exitCode = EXIT.failed;
}

async function presetPaths(
  target: Target,
  { preset: presets, prefix = '', format, ...flags }: WarmFlags,
): Promise<string[]> {
  if (!presets) return [];
  // A mistyped name is refused before a long listing, not after it.
  for (const preset of presets) expandPresets([{ t: [preset] }], target.settings);
  const keys: string[] = [];
  const start = prefix.replace(/^\/+/, '');
  for await (const { key, sizeBytes } of (await target.deployment()).originals.list(start)) {
    if (isVideoKey(key) && sizeBytes > 0 && !isHiddenKey(key.slice(start.length))) keys.push(key);
  }
  if (keys.length === 0) {
    const advice = flags.originals || flags.stack ? '' : ' Say where they are, with --originals or --stack.';
    throw new SetupError(`There are no videos${start && ` under "${start}"`} among the originals.${advice}`);
  }
  return keys.sort().flatMap((key) => presets.map((preset) => presetPath(target.settings, preset, key, format)));
}

function describe({ url, fileCount, sizeBytes, elapsedSeconds, refinement, error }: Warmed): string {
  if (error) return `failed ${url}: ${error.message}`;
  const files = fileCount > 1 ? `${counted(fileCount, 'file')}, ` : '';
  return `ready  ${url} (${files}${formatBytes(sizeBytes)}, ${formatSeconds(elapsedSeconds)})${refinement ? `: ${describeRefinement(refinement)}` : ''}`;
}
