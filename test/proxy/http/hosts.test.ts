import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hostChecker } from '../../../proxy/http/hosts.ts';

const isAllowed = hostChecker(['Flashlane', 'db.example.']);

test('addresses, localhost and listed names pass, on any port', () => {
  const headers = [
    'localhost',
    'LOCALHOST:80',
    'localhost.:9717',
    '127.0.0.1:9717',
    '192.0.2.7',
    '[::1]:9717',
    'flashlane:9717',
    'db.example',
  ];
  assert.deepEqual(
    headers.filter((header) => !isAllowed(header)),
    [],
  );
});

test('other names are refused, however they are dressed up', () => {
  const headers = [
    undefined,
    '',
    'other.example',
    'localhost.other.example',
    '127.0.0.1.other.example',
    'localhost@other.example',
    'other.example:localhost',
    'a.flashlane',
    '[abc]',
    '::1',
    'localhost:80:80',
    'localhost\n',
  ];
  assert.deepEqual(headers.filter(isAllowed), []);
});
