// Parts a cue's words from its markup, of which emphasis and place are kept.
import { decodeHTMLStrict } from 'entities/decode';
import { clamp } from '../../media/clamp.ts';
import type { Cue, CueSpan, Emphasis, RawCue } from './cue.ts';
import { keypadOf, USUAL_STYLE } from './substation.ts';

/** The tags of SRT and WebVTT, karaoke times, and ASS's line break and hard space. */
const TAGS = String.raw`<\/?(?:[biusc]|v|em|strong|font|span|lang|ruby|r[btp]|br)(?:[\s./][^<>]*)?>|<[\d:]+\.\d{3}>|\\[Nh]`;
/** Editors leave ASS overrides in the other formats, where anything else in braces is words. */
const MARKUP = new RegExp(String.raw`(${TAGS}|\{\\[^{}]*\}|\{\/?[biu]\}|\[br\])`, 'i');
/** In ASS all braces are hidden, unless they are escaped. */
const SCRIPT_MARKUP = new RegExp(String.raw`(${TAGS}|\\[{}]|\{[^{}]*\})`, 'i');
const OVERRIDE = /\\(?:(an?|[biup])(\d+)|(?:pos|move)\(\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)|(r))/g;
const EMPHASES: Readonly<Record<string, keyof Emphasis>> = {
  b: 'bold',
  strong: 'bold',
  i: 'italic',
  em: 'italic',
  u: 'underline',
};

/** A tag stays open across lines, to the end of its cue. */
export function readMarkup({ rows, settings, style }: RawCue): Pick<Cue, 'lines' | 'settings'> {
  const { area, alignment: usualAlignment, ...usual } = style ?? USUAL_STYLE;
  const emphasis = { ...usual };
  const lines: { number: number; spans: CueSpan[] }[] = [];
  let alignment: number | undefined;
  let point: Point | undefined;
  /** A drawing's commands and a ruby's reading are no words. */
  let hidden = false;

  const write = (text: string): void => {
    const plain = text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ').normalize();
    if (plain && !hidden) lines.at(-1)?.spans.push({ text: plain, ...emphasis });
  };
  const override = ([, name = '', digits, x, y, resets]: readonly string[]): void => {
    const [value, emphasised] = [Number(digits), EMPHASES[name]];
    if (emphasised) emphasis[emphasised] = value === 1 || value >= 600;
    else if (resets) Object.assign(emphasis, usual);
    else if (name === 'p') hidden = value > 0;
    else if (name) alignment ??= name === 'a' ? keypadOf(value) : value;
    else point ??= [Number(x) / area[0], Number(y) / area[1]];
  };
  for (const { number, text } of rows) {
    lines.push({ number, spans: [] });
    for (const [nth, piece] of text.split(style ? SCRIPT_MARKUP : MARKUP).entries()) {
      const [, closes, tag = ''] = /^(?:[<[]|\{(?!\\))(\/?)(\w+)/.exec(piece.toLowerCase()) ?? [];
      if (nth % 2 === 0) write(style ? piece : decodeHTMLStrict(piece));
      else if ((style && piece.startsWith('{')) || piece.startsWith('{\\'))
        for (const one of piece.matchAll(OVERRIDE)) override(one);
      else if (piece === '\\N' || tag === 'br') lines.push({ number, spans: [] });
      else if (piece.startsWith('\\')) write(unescaped(piece, Boolean(style)));
      else if (tag === 'rt' || tag === 'rp' || tag === 'ruby') hidden = tag !== 'ruby' && !closes;
      else if (EMPHASES[tag]) emphasis[EMPHASES[tag]] = !closes;
    }
  }
  return {
    lines: lines.filter(({ spans }) => spans.some(({ text }) => text.trim())),
    settings: settings.length > 0 ? settings : settingsFor(alignment ?? usualAlignment, point),
  };
}

/** Outside ASS, `\n` is more likely part of a path than a soft line break. */
function unescaped(piece: string, isScript: boolean): string {
  if (piece === '\\h') return '\u00a0';
  if (piece === '\\n' && isScript) return ' ';
  return /[{}]/.test(piece) ? piece.slice(1) : piece;
}

/** In shares of the picture's width and height. */
type Point = readonly [number, number];

/** ASS's way to place a cue, as WebVTT's. */
function settingsFor(alignment: number, point: Point | undefined): string[] {
  const key = alignment >= 1 && alignment <= 9 ? alignment - 1 : 1;
  const [row, align] = [Math.floor(key / 3), ['align:left', undefined, 'align:right'][key % 3]];
  const [x, y] = (point ?? []).map((share) => `${Math.round(100 * clamp(share || 0, 0, 1))}%`);
  const line = y ? `line:${y}${[',end', ',center', ''][row]}` : [undefined, 'line:50%,center', 'line:0'][row];
  return [line, x && `position:${x}`, align].filter((setting) => setting !== undefined);
}
