import { json } from 'node:stream/consumers';
import PQueue from 'p-queue';
import { withoutPass } from '../../core/access/pass-format.ts';
import { withSignature } from '../../core/access/signing.ts';
import { send } from '../../core/http/client.ts';
import { STATUS_PATH, WARM_AGENT } from '../../core/http/replies.ts';
import type { Refinement } from '../../core/jobs/refine/delivery.ts';
import { mapLimited } from '../../core/pacing/limit.ts';
import type { ClientClass } from '../../core/recipe/client-class.ts';
import { dependsOnClient } from '../../core/recipe/transformation.ts';
import { parsePath } from '../../core/url/path/parse-path.ts';
import type { Target } from '../targets/target.ts';
import { type Problem, problemOf, Refusal } from '../terminal/outcome.ts';
import { refine } from './refining.ts';
import { type Arrival, type Asking, type RequestHeaders, visit } from './visitor.ts';

export interface WarmOptions extends Asking {
  readonly concurrency: number;
  /** A signature lets its holder spend money, so only the target's own host is sent one. */
  readonly maySign: (url: URL) => boolean;
  /** Asks for the status of running encodes, which only a progress bar has a use for. */
  readonly watchesStatus: boolean;
}

export interface Warmed {
  readonly url: string;
  readonly state: 'ready' | 'failed';
  /** More than one for a stream and for `f_auto`. */
  readonly fileCount: number;
  readonly sizeBytes: number;
  readonly elapsedSeconds: number;
  /** How refining an `f_auto` video or a WebM ended. However that is, viewers are served. */
  readonly refinement?: Refinement;
  readonly error?: Problem;
}

/** The spelling of a URL that the server took, and where it led. */
interface Entry {
  readonly url: URL;
  readonly arrival: Arrival;
}

/** What is known so far of one URL's results. */
interface Tally {
  readonly sizes: Map<string, number>;
  readonly onShare: (share: number) => void;
}

/**
 * Headers that make a request count as each class of client, since a CDN lets nobody state its class. `av1` is left out:
 * it gets `vp9`'s result until that is refined, and the CDN would keep that early redirect.
 */
const CLIENTS: Record<Exclude<ClientClass, 'av1'>, RequestHeaders> = {
  vp9: { 'user-agent': WARM_AGENT, accept: 'video/webm,*/*' },
  hevc: { 'user-agent': `${WARM_AGENT} (like iPhone)`, accept: '*/*' },
  webp: { 'user-agent': WARM_AGENT, accept: 'image/webp,*/*' },
  basic: { 'user-agent': WARM_AGENT, accept: '*/*' },
};
const STATUS_MS = 1_000;

/** Has every result of a URL made: each client's and the refined one for `f_auto`, and each rendition's segments for a stream. */
export class Warmer {
  readonly #target: Target;
  readonly #options: WarmOptions;
  /** A playlist leads to many requests, so the limit is on requests and not on URLs. */
  readonly #requests: PQueue;
  #secrets?: Promise<readonly string[]>;

  constructor(target: Target, options: WarmOptions) {
    this.#target = target;
    this.#options = options;
    this.#requests = new PQueue({ concurrency: options.concurrency });
  }

  /** A failure is in the outcome, and is not thrown. `onShare` is told how much is done, from 0 to 1. */
  async warm(url: URL, onShare: (share: number) => void): Promise<Warmed> {
    const startedAt = performance.now();
    const sizes = new Map<string, number>();
    let error: Problem | undefined;
    let refinement: Refinement | undefined;
    try {
      const { mayDiffer, isWebm } = await this.#read(url);
      const clients = mayDiffer ? Object.values(CLIENTS) : [CLIENTS.basic];
      const stepCount = clients.length + Number(mayDiffer);
      // A WebM that is refined before it is asked for needs no quick encode. Whatever stops that is reported below.
      if (isWebm) await refine(url, this.#options, onShare).catch(() => undefined);
      let admitted = url;
      for (const [at, client] of clients.entries()) {
        const tally = { sizes, onShare: (share: number) => onShare((at + share) / stepCount) };
        const headers = { ...this.#options.headers, ...client };
        admitted = await this.#walk(url, headers, tally);
      }
      const onRefined = (share: number): void => onShare(Math.min(1, (clients.length + share) / stepCount));
      if (mayDiffer || isWebm) refinement = await refine(admitted, this.#options, onRefined);
      if (refinement?.state === 'ready') sizes.set(refinement.location, refinement.sizeBytes);
    } catch (thrown) {
      error = problemOf(thrown);
    }
    return {
      url: url.href,
      state: error ? 'failed' : 'ready',
      fileCount: sizes.size,
      sizeBytes: [...sizes.values()].reduce((sum, bytes) => sum + bytes, 0),
      elapsedSeconds: Math.round(performance.now() - startedAt) / 1000,
      refinement,
      error,
    };
  }

  /** The server's config may not be at hand, so a path that cannot be read here is left for the server to judge. */
  async #read({ pathname }: URL): Promise<{ mayDiffer: boolean; isWebm: boolean }> {
    const parsed = await parsePath(pathname, this.#target.settings).catch(() => undefined);
    const known = parsed?.mistake ? undefined : parsed?.interpretations[0]?.transformation;
    return {
      mayDiffer: known ? dependsOnClient(known) : /[/,](f_auto|t_)/.test(pathname),
      isWebm: /\.webm$/i.test(pathname) || (known ? known.format === 'webm' : /[/,]f_webm/i.test(pathname)),
    };
  }

  /** Asks for all that a URL leads to, and returns the spelling that the server took. */
  async #walk(url: URL, headers: RequestHeaders, tally: Tally): Promise<URL> {
    const entry = await this.#enter(url, headers, tally);
    const before = tally.sizes.size;
    try {
      await this.#gather(entry.arrival, headers, tally);
      return entry.url;
    } catch (error) {
      // A long stream can outlast its pass. A result is asked for with HEAD, whose refusal has no code.
      const hasExpired = isRefusal(error, 'bad_pass') || isRefusal(error, 'http_403');
      if (!hasExpired || tally.sizes.size === before) throw error;
      return this.#walk(url, headers, tally);
    }
  }

  /** Asks for the URL as given, and signs it if the server wants that. */
  async #enter(url: URL, headers: RequestHeaders, tally: Tally): Promise<Entry> {
    const attempt = async (which: URL): Promise<Entry> => ({
      url: which,
      arrival: await this.#visit(which, headers, tally.onShare),
    });
    try {
      return await attempt(url);
    } catch (error) {
      // A URL that came with a signature is one that viewers have, so a wrong one has to be reported.
      const isSigned = /\/s--[\w-]+--\//.test(url.pathname);
      if (!isRefusal(error, 'bad_signature') || isSigned || !this.#options.maySign(url)) throw error;
      this.#secrets ??= this.#target.secrets();
      const [secret] = await this.#secrets;
      if (!secret) throw new Refusal({ code: error.code, message: `${error.message} Set CLIPWRIGHT_SIGNING_SECRET.` });
      const parsed = await parsePath(url.pathname, this.#target.settings, undefined, url.search.slice(1));
      const usual = withSignature(url, parsed, { secret, form: 'long' });
      const literal = withSignature(url, parsed, { secret, form: 'long', literal: true });
      return attempt(usual).catch((again: unknown) => {
        if (!isRefusal(again, 'not_found') || literal.href === usual.href) throw again;
        return attempt(literal);
      });
    }
  }

  async #gather(arrival: Arrival, headers: RequestHeaders, { sizes, onShare }: Tally): Promise<void> {
    if ('location' in arrival) {
      sizes.set(withoutPass(arrival.location), arrival.sizeBytes);
      return onShare(1);
    }
    const files = await this.#filesIn(arrival.entries, headers);
    const renditions = new Map<string, URL[]>();
    for (const file of files) {
      const folder = new URL('.', file).href;
      const list = renditions.get(folder) ?? [];
      renditions.set(folder, list);
      list.push(file);
    }
    // A ladder's rungs are asked for in step, so that the server can make each moment of them from one decode.
    const lists = [...renditions.values()];
    const steps = Array(Math.max(0, ...lists.map(({ length }) => length))).keys();
    let doneCount = 0;
    await mapLimited(steps, Math.max(1, Math.floor(this.#options.concurrency / (lists.length || 1))), (step) =>
      mapLimited(
        lists.flatMap((list) => list[step] ?? []),
        this.#options.concurrency,
        async (file) => {
          await this.#gather(await this.#visit(file, headers), headers, { sizes, onShare: () => undefined });
          onShare(++doneCount / files.length);
        },
      ),
    );
  }

  /** A playlist's entries, with each playlist among them replaced by its own. */
  async #filesIn(entries: readonly URL[], headers: RequestHeaders): Promise<URL[]> {
    const lists = await mapLimited(entries, this.#options.concurrency, async (entry) => {
      const arrival = entry.pathname.endsWith('.m3u8') && (await this.#visit(entry, headers));
      return arrival && 'entries' in arrival ? arrival.entries : [entry];
    });
    return lists.flat();
  }

  #visit(url: URL, headers: RequestHeaders, onShare?: Tally['onShare']): Promise<Arrival> {
    const { timeoutSeconds, watchesStatus } = this.#options;
    return this.#requests.add(() => {
      const over = new AbortController();
      const watching =
        onShare && watchesStatus ? setInterval(tellShare, STATUS_MS, url, headers, over.signal, onShare) : undefined;
      return visit(url, headers, timeoutSeconds).finally(() => {
        clearInterval(watching);
        over.abort();
      });
    });
  }
}

function isRefusal(error: unknown, code: string): error is Refusal {
  return error instanceof Refusal && error.code === code;
}

async function tellShare(
  url: URL,
  headers: RequestHeaders,
  signal: AbortSignal,
  onShare: Tally['onShare'],
): Promise<void> {
  try {
    const { body } = await send(new URL(`${url.origin}${STATUS_PATH}${url.pathname.slice(1)}${url.search}`), {
      headers,
      signal,
    });
    const { state, percent } = (await json(body)) as { state?: string; percent: number };
    if (state === 'working') onShare(percent / 100);
  } catch {
    // The bar stands still for a moment. The request itself says what went wrong.
  }
}
