import { isIP } from 'node:net';
import { type Verdict, warn } from './finding.ts';

/** The ports that Cloudflare's proxy listens on. */
const PROXIED_PORTS = ['', '8080', '8880', '2052', '2082', '2086', '2095', '2053', '2083', '2087', '2096', '8443'];
const PRIVATE_NAME = /^[^.]+$|\.(localhost|local|internal|lan|home\.arpa)$/;

/** The last two labels, or three under a name such as co.uk. It only decides whether to warn. */
const zoneOf = (hostname: string) => /[^.]+\.(?:(?:co|com|org|net|ac|gov)\.[a-z]{2}|[^.]+)$/.exec(hostname)?.[0];

/** Warns of an origin that works from this machine but may not from a deployed Worker. It goes by the URL's text alone. */
export function checkDeployable(origin: string, edge?: URL): Verdict | undefined {
  const { protocol, hostname, host, port } = new URL(origin);
  if (protocol === 'r2:') return undefined;
  if (isIP(hostname.replace(/^\[|\]$/g, ''))) {
    return warn(`A deployed Worker cannot fetch from an IP address, such as ${host}.`, 'Give it a public host name.');
  }
  if (PRIVATE_NAME.test(hostname)) {
    return warn(`A deployed Worker cannot reach the private name ${hostname}.`, 'Give it a public host name.');
  }
  if (!PROXIED_PORTS.includes(port)) {
    return warn(
      `Port ${port} does not work from a deployed Worker if Cloudflare proxies ${hostname}.`,
      'Use port 443, or make the DNS record "DNS only".',
    );
  }
  if (hostname.endsWith('.workers.dev')) {
    return warn(
      `${hostname} is a Worker, which another Worker of the same account cannot fetch from by that name.`,
      'Give it a custom domain.',
    );
  }
  if (edge && zoneOf(hostname) === zoneOf(edge.hostname)) {
    return warn(
      `${hostname} seems to be in the edge's own zone, where a fetch skips any Worker on a route.`,
      'If a Worker serves it, use a custom domain. In a partial (CNAME) zone, give it a DNS record at Cloudflare too.',
    );
  }
  return undefined;
}
