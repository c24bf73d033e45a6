import type { Settings } from '../config/schema.ts';
import { splitKey } from '../originals/stored.ts';
import { mediaTypeOf, type OutputFormat, substituteFormat } from '../recipe/formats.ts';
import { videoUrl } from '../url/builder.ts';
import { compile } from '../url/chain/compile.ts';
import { expandPresets } from '../url/chain/presets.ts';

/** Whether a URL can reach this key at all. A name with no dot is an upload that is stored under a bare id. */
export function isMediaKey(key: string): boolean {
  const { stem, extension } = splitKey(key);
  return extension ? mediaTypeOf(extension) !== undefined : stem !== '' && !stem.includes('.');
}

export function isVideoKey(key: string): boolean {
  return isMediaKey(key) && (mediaTypeOf(splitKey(key).extension) ?? 'video/').startsWith('video/');
}

/** Its name starts with a dot, or that of a folder on its way does. */
export function isHiddenKey(key: string): boolean {
  return /(^|\/)\./.test(key);
}

/** The path at which viewers get a preset of an original. It keeps the extension, if that is one that can be written. */
export function presetPath(settings: Settings, preset: string, key: string, format?: OutputFormat): string {
  const { ladderTopPx } = compile(expandPresets([{ t: [preset] }], settings));
  const { folder, stem, extension } = splitKey(key);
  const other = ladderTopPx ? 'm3u8' : (format ?? substituteFormat(extension));
  return videoUrl(other ? `${folder}${stem}.${other}` : key, { t: preset }, { dialect: settings.dialect });
}
