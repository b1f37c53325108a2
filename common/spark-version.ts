/** Whether a version is this release, or begins with it: 3.5.10 is of 3.5 and of 3, but not of 3.5.1. */
export function isOfRelease(version: string, release: string): boolean {
  return (
    release === '' || (version.startsWith(release) && !/\w/.test(version.charAt(release.length)))
  );
}
