import { readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type sharp from 'sharp';
import { ClipwrightError } from '../errors/errors.ts';
import { clamp } from '../media/clamp.ts';

/**
 * Loads sharp, when an image first needs it. It uses its native build where that is installed, and its WebAssembly
 * build elsewhere, as on Lambda. It is required, not imported: bundlers then leave it beside its binary, and its ES
 * module makes Node 20 print a warning.
 */
export function imageLibrary(): typeof sharp {
  return createRequire(import.meta.url)('sharp');
}

export interface ImageEncoding {
  readonly format: 'jpg' | 'png' | 'avif';
  /** From 1 to 100, on libjpeg's scale. A PNG is lossless at any. */
  readonly quality: number;
  /** A progressive JPEG, or an interlaced PNG. */
  readonly progressive?: boolean;
}

/** AVIF looks as good as JPEG at a lower number: about 60 for JPEG's 80. */
const AVIF_QUALITY_POWER = 2.2;
/** Of 9. Higher takes several times as long, for a few percent. */
const AVIF_EFFORT = 2;

/** Writes a PNG again, in the forms that ffmpeg cannot write. A JPEG shows black where the PNG is transparent. */
export async function encodeImage(pngPath: string, outputPath: string, encoding: ImageEncoding): Promise<void> {
  const { format, progressive = false } = encoding;
  const share = clamp(encoding.quality / 100, 0.01, 1);
  // The library would keep a file open after its job has ended.
  const image = imageLibrary()(await readFile(pngPath), { limitInputPixels: false });
  if (format === 'jpg') image.jpeg({ quality: Math.round(100 * share), progressive });
  else if (format === 'png') image.png({ progressive, adaptiveFiltering: true });
  else {
    const quality = Math.round(100 * Math.max(0.7 * share, share ** AVIF_QUALITY_POWER));
    image.avif({ quality, effort: AVIF_EFFORT });
  }
  const bytes = await image.toBuffer().catch((error: unknown) => {
    throw new ClipwrightError('encode_failed', `The picture could not be written as ${format}.`, error);
  });
  await writeFile(outputPath, bytes);
}
