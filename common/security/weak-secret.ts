const MIN_LENGTH = 16;

/** Only a warning, as a cluster that has such a secret must still start. */
export function weakSecretWarning(secret: string | undefined): string | undefined {
  if (secret === undefined || secret.length >= MIN_LENGTH) return undefined;
  return `The cluster's secret has fewer than ${MIN_LENGTH} characters, so it can be guessed from one handshake or token. Make one with \`openssl rand -hex 32\`.`;
}
