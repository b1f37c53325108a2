import { expect, test } from 'vitest';
import { deriveUserSecret, newGeneration, readUserSecret } from './user-secret.js';

const key = { user: 'analyst.ü 1', generation: newGeneration() };

test('a secret names its own key, and a cluster’s secret names none', () => {
  expect(readUserSecret(deriveUserSecret('cluster', key))).toEqual(key);
  expect(readUserSecret('cluster')).toBeUndefined();
});

test('the proof in a secret depends on the cluster, the user and the generation', () => {
  const proofs = [
    deriveUserSecret('cluster', key),
    deriveUserSecret('other cluster', key),
    deriveUserSecret('cluster', { ...key, user: 'analyst-2' }),
    deriveUserSecret('cluster', { ...key, generation: newGeneration() }),
  ].map((secret) => secret.split('.').at(-1));
  expect(new Set(proofs).size).toBe(4);
});
