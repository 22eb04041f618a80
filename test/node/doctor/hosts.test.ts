import { expect, test } from 'vitest';
import { checkDeployable } from '../../../cli/doctor/hosts.ts';

const edge = new URL('https://watch.example.com');

test.each([
  ['http://192.0.2.1/videos', /IP address/],
  ['http://[2001:db8::1]', /IP address/],
  ['http://localhost:8080', /private name/],
  ['https://nas.local', /private name/],
  ['https://videos.example.net:9000', /Port 9000/],
  ['https://files.example.workers.dev', /is a Worker/],
  ['https://videos.example.com', /own zone/],
])('%s may fail once deployed', (origin, words) => {
  expect(checkDeployable(origin, edge)).toMatchObject({ status: 'warn', found: expect.stringMatching(words) });
});

test.each(['https://videos.example.net', 'https://videos.example.net:8443/base', 'r2://VIDEOS'])(
  '%s draws no warning',
  (origin) => expect(checkDeployable(origin, edge)).toBeUndefined(),
);
