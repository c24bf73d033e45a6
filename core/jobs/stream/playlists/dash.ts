// DASH, by ISO/IEC 23009-1.
import { TICKS_PER_SECOND, ticks } from '../../../ffmpeg/graph.ts';
import { folderPath } from '../addresses.ts';
import type { Rendition } from '../job.ts';
import { renditionFolder, segmentFile } from '../job.ts';
import { SOUND_CODEC } from '../presentation/codecs.ts';
import type { Presentation, SoundRendition } from '../presentation/presentation.ts';
import type { Rates } from '../presentation/rates.ts';
import { renditionsOf, SOUND_ALONE } from '../presentation/renditions.ts';
import { ownSamples } from '../segments/sound-frames.ts';
import { trackLabels } from './labels.ts';

export const MANIFEST_TYPE = 'application/dash+xml';

type Attributes = Readonly<Record<string, string | number>>;

const ROLE = { schemeIdUri: 'urn:mpeg:dash:role:2011' };
const CHANNELS = { schemeIdUri: 'urn:mpeg:dash:23003:3:audio_channel_configuration:2011' };
/** The schema wants a bandwidth of every representation. */
const SUBTITLE_BITS_PER_SECOND = 256;
/**
 * A manifest ends this much after its longest track. dash.js pauses when the clock reaches the manifest's end, and if
 * the browser has not fired `ended` by then, it may never do so.
 */
const END_MARGIN_SECONDS = 0.001;

/**
 * @param measured the true rates of the renditions, in place of those that were planned.
 * @param storedAt as for `folderPath`.
 */
export function dashManifest(
  name: string,
  stream: Presentation,
  measured?: readonly Rates[],
  storedAt?: string,
): string {
  const { rungs, sound, starts, durationSeconds, frameRate } = stream;
  const renditions = renditionsOf(stream, 'mpd');
  const soundEnds = sound ? endSamples(sound, durationSeconds) : [];
  const endSeconds = Math.max(durationSeconds, sound ? (soundEnds.at(-1) ?? 0) / sound.sampleRate : 0);
  const representation = (nth: number, planned: number, attributes: Attributes): string[] => {
    const id = renditionFolder(renditions[nth] ?? SOUND_ALONE);
    return element('Representation', { id, bandwidth: measured?.[nth]?.peakBitsPerSecond ?? planned, ...attributes });
  };
  const template = (timescale: number, edges: readonly number[]): string[] => {
    const folder = folderPath(name, SOUND_ALONE, storedAt).replace(/[^/]+\/$/, () => '$RepresentationID$/');
    const files = { initialization: `${folder}init.mp4`, media: `${folder}$Number$.m4s` };
    return element('SegmentTemplate', { timescale, ...files, startNumber: 0 }, timeline(edges));
  };

  const sets: string[][] = [];
  const addSet = (contentType: string, attributes: Attributes, ...children: string[][]): void => {
    sets.push(element('AdaptationSet', { id: sets.length, contentType, ...attributes }, ...children));
  };
  const aligned = { segmentAlignment: 'true', startWithSAP: 1 };
  if (rungs.length > 0) {
    addSet(
      'video',
      { mimeType: 'video/mp4', frameRate: asRatio(frameRate), sar: '1:1', ...aligned },
      template(TICKS_PER_SECOND, [...starts, durationSeconds].map(ticks)),
      ...rungs.map(({ size, codecs, peakBitsPerSecond }, nth) =>
        representation(nth, peakBitsPerSecond - (sound?.peakBitsPerSecond ?? 0), {
          codecs: codecs.replace(/,.*/, ''),
          width: size.widthPx,
          height: size.heightPx,
        }),
      ),
    );
  }
  if (sound) {
    const { sampleRate } = sound;
    addSet(
      'audio',
      { mimeType: 'audio/mp4', ...aligned },
      element('AudioChannelConfiguration', { ...CHANNELS, value: sound.channels }),
      template(sampleRate, [0, ...soundEnds]),
      representation(rungs.length, sound.peakBitsPerSecond, { codecs: SOUND_CODEC, audioSamplingRate: sampleRate }),
    );
  }
  for (const [rung, { language, label }] of trackLabels(stream.subtitles).entries()) {
    const track: Rendition = { rung, only: 'subtitles' };
    addSet(
      'text',
      { mimeType: 'text/vtt', lang: language },
      textElement('Label', label),
      element('Role', { ...ROLE, value: 'subtitle' }),
      element(
        'Representation',
        { id: renditionFolder(track), bandwidth: SUBTITLE_BITS_PER_SECOND },
        textElement('BaseURL', folderPath(name, track) + segmentFile(track, 0)),
      ),
    );
  }
  const root = {
    xmlns: 'urn:mpeg:dash:schema:mpd:2011',
    profiles: 'urn:mpeg:dash:profile:isoff-live:2011',
    type: 'static',
    mediaPresentationDuration: `PT${(endSeconds + END_MARGIN_SECONDS).toFixed(3)}S`,
    minBufferTime: 'PT1S',
  };
  const document = element('MPD', root, element('Period', { id: 0, start: 'PT0S' }, ...sets));
  return ['<?xml version="1.0" encoding="UTF-8"?>', ...document, ''].join('\n');
}

/** Every file that a manifest of ours leads to, in the order of playing within each representation. */
export function filesInManifest(manifest: string): string[] {
  const all = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, found = '']) => found);
  return manifest.split('<AdaptationSet').flatMap((set) => {
    const [, init, media] = /initialization="(.+?)" media="(.+?)"/.exec(set) ?? [];
    if (!init || !media) return all(set, /<BaseURL>(.+?)</g);
    const count = all(set, /<S [^>]*?(?: r="(\d+)")?\/>/g).reduce((sum, repeats) => sum + 1 + Number(repeats), 0);
    const files = [init, ...Array.from({ length: count }, (_, index) => media.replace('$Number$', String(index)))];
    return all(set, /<Representation id="(.+?)"/g).flatMap((id) =>
      files.map((file) => file.replace('$RepresentationID$', id)),
    );
  });
}

/** The sample at which each segment of the sound ends. */
function endSamples({ sampleRate, starts }: SoundRendition, durationSeconds: number): number[] {
  return starts.map((startSeconds, index) => {
    const { first, count } = ownSamples(sampleRate, durationSeconds, { startSeconds, endSeconds: starts[index + 1] });
    return first + count;
  });
}

/** @param edges where each segment starts, and where the last one ends. */
function timeline(edges: readonly number[]): string[] {
  const runs: { d: number; r: number }[] = [];
  for (const [before, edge] of edges.slice(1).entries()) {
    const [d, last] = [edge - (edges[before] ?? 0), runs.at(-1)];
    if (last?.d === d) last.r += 1;
    else runs.push({ d, r: 0 });
  }
  const entries = runs.flatMap(({ d, r }, nth) => element('S', { ...(nth === 0 && { t: 0 }), d, ...(r > 0 && { r }) }));
  return element('SegmentTimeline', {}, entries);
}

function asRatio(perSecond: number): string {
  const isWhole = (value: number): boolean => Math.abs(value - Math.round(value)) < 1e-3;
  if (isWhole(perSecond)) return String(Math.round(perSecond));
  const divisor = isWhole(perSecond * 1.001) ? 1001 : 1000;
  return `${Math.round(perSecond * divisor)}/${divisor}`;
}

function escaped(value: string | number): string {
  return String(value).replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function textElement(name: string, text: string): string[] {
  return [`<${name}>${escaped(text)}</${name}>`];
}

/** The element's lines. */
function element(name: string, attributes: Attributes, ...children: readonly string[][]): string[] {
  const opening = [name, ...Object.entries(attributes).map(([key, value]) => `${key}="${escaped(value)}"`)].join(' ');
  if (children.length === 0) return [`<${opening}/>`];
  return [`<${opening}>`, ...children.flat().map((line) => ` ${line}`), `</${name}>`];
}
