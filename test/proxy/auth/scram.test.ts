import assert from 'node:assert/strict';
import { createHash, createHmac, pbkdf2Sync } from 'node:crypto';
import { test } from 'node:test';
import { parseClientFirst, ScramExchange } from '../../../proxy/auth/scram.ts';

// The example of RFC 7677, section 3, with a server nonce that our 24 random bytes can spell.
const SALT = 'W22ZaJ0SNY7soEsUEjb6gQ==';
const FIRST = 'n,,n=user,r=rOprNGfwEbeRWgbNEkqO';
const NONCE = `rOprNGfwEbeRWgbNEkqO${'A'.repeat(32)}`;
const hmac = (key, text) => createHmac('sha256', key).update(text).digest();
const salted = (password) => pbkdf2Sync(password, Buffer.from(SALT, 'base64'), 4096, 32, 'sha256');
const storedKey = (password) =>
  createHash('sha256')
    .update(hmac(salted(password), 'Client Key'))
    .digest();

function start() {
  const credential = {
    iterationCount: 4096,
    salt: SALT,
    storedKey: storedKey('pencil').toString('base64'),
    serverKey: hmac(salted('pencil'), 'Server Key').toString('base64'),
  };
  return new ScramExchange('SCRAM-SHA-256', credential, parseClientFirst(FIRST), { fill() {} });
}

function answer(password, withoutProof = `c=biws,r=${NONCE}`) {
  const transcript = `${FIRST.slice(3)},${start().serverFirst},${withoutProof}`;
  const signature = hmac(storedKey(password), transcript);
  const proof = hmac(salted(password), 'Client Key').map((byte, index) => byte ^ signature[index]);
  return { message: `${withoutProof},p=${proof.toString('base64')}`, transcript };
}

test('the right proof earns the server’s own', () => {
  const { message, transcript } = answer('pencil');
  assert.equal(start().serverFirst, `r=${NONCE},s=${SALT},i=4096`);
  assert.equal(
    start().verify(message),
    `v=${hmac(hmac(salted('pencil'), 'Server Key'), transcript).toString('base64')}`,
  );
});

for (const [name, message] of [
  ['a wrong password', answer('pen').message],
  ['another nonce', answer('pencil', `c=biws,r=${NONCE}x`).message],
  ['a changed header', answer('pencil', `c=eSws,r=${NONCE}`).message],
  ['a short proof', `c=biws,r=${NONCE},p=AA==`],
  ['no proof', `c=biws,r=${NONCE}`],
]) {
  test(`${name} fails`, () => assert.equal(start().verify(message), undefined));
}

test('the first message’s name is unescaped once, and other forms are refused', () => {
  assert.equal(parseClientFirst('y,,n=a=2Cb=3D2C,r=x').userName, 'a,b=2C');
  for (const bad of [
    '',
    'p=tls-unique,,n=a,r=x',
    'n,a=root,n=a,r=x',
    'n,,m=x,n=a,r=x',
    'n,,n=a=b,r=x',
    'n,,n=a,r=',
  ]) {
    assert.equal(parseClientFirst(bad), undefined, bad);
  }
});
