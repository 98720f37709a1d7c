// Makes X.509 certificates at test time, so that no key is kept in the repository.
import { generateKeyPairSync, sign } from 'node:crypto';

function der(tag, ...parts) {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.of(tag, ...size), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const identifier = (hex) => der(0x06, Buffer.from(hex, 'hex'));
const commonName = (text) =>
  sequence(der(0x31, sequence(identifier('550403'), der(0x0c, Buffer.from(text)))));
const extension = (hex, value) => sequence(identifier(hex), der(0x04, value));

const ECDSA_WITH_SHA256 = sequence(identifier('2a8648ce3d040302'));
const VALIDITY = sequence(der(0x17, Buffer.from('200101000000Z')), der(0x18, Buffer.from('99991231235959Z')));
const IS_AUTHORITY = extension('551d13', sequence(der(0x01, Buffer.of(0xff))));
const FOR_LOOPBACK = extension('551d11', sequence(der(0x87, Buffer.of(127, 0, 0, 1))));

/** Without an issuer it is an authority; with one, a certificate for 127.0.0.1. */
export function makeCertificate(name, issuer, passphrase) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
  const contents = sequence(
    der(0xa0, der(0x02, Buffer.of(2))),
    der(0x02, Buffer.of(1)),
    ECDSA_WITH_SHA256,
    commonName(issuer?.name ?? name),
    VALIDITY,
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(issuer ? FOR_LOOPBACK : IS_AUTHORITY)),
  );
  const signature = sign('sha256', contents, issuer?.privateKey ?? privateKey);
  const base64 = sequence(contents, ECDSA_WITH_SHA256, der(0x03, Buffer.of(0), signature)).toString('base64');
  const cert = `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`;
  const key = privateKey.export({
    type: 'pkcs8',
    format: 'pem',
    passphrase,
    cipher: passphrase && 'aes-256-cbc',
  });
  return { name, privateKey, cert, key, certificateKey: Buffer.from(cert + key) };
}
