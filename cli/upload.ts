// `clipwright/upload`: what an app's server calls to let a browser add an original.
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import { SetupError } from '../core/errors/errors.ts';
import {
  type UploadGrant,
  type UploadRequests,
  type UploadWish,
  uploadTerms,
} from '../core/operations/upload-grant.ts';
import { ticketedUpload, uploadSecret } from '../server/upload-ticket.ts';
import { isBucketName } from './targets/buckets.ts';

export type { MultipartRequests, SignedRequest, UploadGrant } from '../core/operations/upload-grant.ts';

export interface GrantOptions extends UploadWish {
  /** The originals as `s3://bucket/folder`, or the address at which browsers reach `clipwright serve`. */
  readonly to: string;
  /** For a server. Default: `CLIPWRIGHT_UPLOAD_SECRET`. */
  readonly secret?: string;
  /** For a bucket: the S3 client's region, credentials or endpoint. Default: those of the environment. */
  readonly s3?: S3ClientConfig;
}

/** Lets whoever holds the grant upload one file, of this size and type, to this key, for a short time. */
export async function grantUpload({ to, secret, s3, ...wish }: GrantOptions): Promise<UploadGrant> {
  const terms = uploadTerms(wish);
  const expiresAt = new Date(Date.now() + terms.expireSeconds * 1000).toISOString();
  const granted = (requests: UploadRequests): UploadGrant => ({ key: terms.key, expiresAt, ...requests });
  if (/^https?:\/\//.test(to)) return granted(ticketedUpload(to, terms, uploadSecret(secret)));
  if (!isBucketName(to)) throw new SetupError(`"to" must be s3://bucket/folder or a server's URL, not "${to}".`);
  const { presignUpload } = await import('../functions/aws/s3-grant.ts');
  return granted(await presignUpload(to, terms, s3));
}
