// The server's side of SCRAM (RFC 5802 and RFC 7677), with MongoDB's choices for salts and passwords.
import { createHash, createHmac, pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { saslprep } from '@mongodb-js/saslprep';
import type { Random } from '../../storage/platform/random.ts';
import { MongoError } from '../errors.ts';

const MECHANISMS = {
  'SCRAM-SHA-1': { hash: 'sha1', keyBytes: 20, saltBytes: 16, iterationCount: 10_000 },
  'SCRAM-SHA-256': { hash: 'sha256', keyBytes: 32, saltBytes: 28, iterationCount: 15_000 },
} as const;
const NONCE_BYTES = 24;
const MAX_STEP_BYTES = 4096;
const CLIENT_FIRST = /^([ny],(?:a=([^,]+))?,)(n=((?:[^,=]|=2C|=3D)+),r=([^,]+)(?:,.*)?)$/s;
const CLIENT_FINAL = /^(c=([^,]+),r=([^,]+)(?:,.*)?),p=([^,]+)$/s;

export type Mechanism = keyof typeof MECHANISMS;

/** All that is kept of a password. Bytes are in base64, as MongoDB stores them. */
export interface Credential {
  readonly iterationCount: number;
  readonly salt: string;
  readonly storedKey: string;
  readonly serverKey: string;
}

interface ClientFirst {
  readonly userName: string;
  readonly header: string;
  readonly bare: string;
  readonly nonce: string;
}

export const ALL_MECHANISMS = Object.keys(MECHANISMS) as readonly Mechanism[];

export function isMechanism(name: unknown): name is Mechanism {
  return ALL_MECHANISMS.includes(name as Mechanism);
}

function randomBase64(random: Random, byteCount: number): string {
  const bytes = Buffer.alloc(byteCount);
  random.fill(bytes);
  return bytes.toString('base64');
}

/** The text from which a mechanism derives its keys. */
export function preparePassword(mechanism: Mechanism, userName: string, password: string): string {
  if (mechanism === 'SCRAM-SHA-1')
    return createHash('md5').update(`${userName}:mongo:${password}`).digest('hex');
  try {
    return saslprep(password);
  } catch {
    throw new MongoError('BadValue', 'The password has characters that SASLprep (RFC 4013) prohibits');
  }
}

/** The slow step runs on Node's thread pool. A login needs none of it. */
export async function deriveCredential(
  mechanism: Mechanism,
  prepared: string,
  random: Random,
): Promise<Credential> {
  const { hash, keyBytes, saltBytes, iterationCount } = MECHANISMS[mechanism];
  const salt = randomBase64(random, saltBytes);
  const salted = await promisify(pbkdf2)(
    prepared,
    Buffer.from(salt, 'base64'),
    iterationCount,
    keyBytes,
    hash,
  );
  const clientKey = createHmac(hash, salted).update('Client Key').digest();
  return {
    iterationCount,
    salt,
    storedKey: createHash(hash).update(clientKey).digest('base64'),
    serverKey: createHmac(hash, salted).update('Server Key').digest('base64'),
  };
}

/** Undefined if the message is malformed, asks for channel binding, or asks to act as another user. */
export function parseClientFirst(message: string): ClientFirst | undefined {
  const match = message.length > MAX_STEP_BYTES ? null : CLIENT_FIRST.exec(message);
  if (match === null) return undefined;
  const [, header, actingAs, bare, name, nonce] = match;
  if (actingAs !== undefined && actingAs !== name) return undefined;
  return { userName: name.replaceAll('=2C', ',').replaceAll('=3D', '='), header, bare, nonce };
}

/** One attempt to prove a password. */
export class ScramExchange {
  readonly serverFirst: string;
  readonly #hash: string;
  readonly #credential: Credential;
  readonly #first: ClientFirst;
  readonly #nonce: string;

  constructor(mechanism: Mechanism, credential: Credential, first: ClientFirst, random: Random) {
    this.#hash = MECHANISMS[mechanism].hash;
    this.#credential = credential;
    this.#first = first;
    this.#nonce = first.nonce + randomBase64(random, NONCE_BYTES);
    this.serverFirst = `r=${this.#nonce},s=${credential.salt},i=${credential.iterationCount}`;
  }

  /** Gives the server's last message, or undefined if the proof is wrong. */
  verify(clientFinal: string): string | undefined {
    const match = clientFinal.length > MAX_STEP_BYTES ? null : CLIENT_FINAL.exec(clientFinal);
    if (match === null) return undefined;
    const [, withoutProof, binding, nonce, proofText] = match;
    if (nonce !== this.#nonce || binding !== Buffer.from(this.#first.header).toString('base64'))
      return undefined;
    const transcript = `${this.#first.bare},${this.serverFirst},${withoutProof}`;
    const storedKey = Buffer.from(this.#credential.storedKey, 'base64');
    const signature = createHmac(this.#hash, storedKey).update(transcript).digest();
    const proof = Buffer.from(proofText, 'base64');
    if (proof.length !== signature.length || storedKey.length !== signature.length) return undefined;
    const clientKey = proof.map((byte, index) => byte ^ signature[index]);
    if (!timingSafeEqual(createHash(this.#hash).update(clientKey).digest(), storedKey)) return undefined;
    const serverKey = Buffer.from(this.#credential.serverKey, 'base64');
    return `v=${createHmac(this.#hash, serverKey).update(transcript).digest('base64')}`;
  }
}
