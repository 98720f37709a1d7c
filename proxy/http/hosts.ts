import { isIP } from 'node:net';

const HOST_HEADER = /^(?:\[(?<ipv6>[\da-f:.]+)\]|(?<name>[\w.-]+?)\.?)(?::\d{1,5})?$/;

/**
 * Stops DNS rebinding, in which a foreign site points its own name at this server and has a browser read it.
 * That needs a name the site controls, so address literals and `localhost` are safe on any port.
 */
export function hostChecker(allowedNames: readonly string[]): (header: string | undefined) => boolean {
  const names = new Set(['localhost', ...allowedNames.map((name) => name.toLowerCase().replace(/\.$/, ''))]);
  return (header) => {
    const { ipv6, name } = HOST_HEADER.exec(header?.toLowerCase() ?? '')?.groups ?? {};
    if (ipv6 !== undefined) return isIP(ipv6) === 6;
    return name !== undefined && (isIP(name) === 4 || names.has(name));
  };
}
