/**
 * A daemon on a Pi needs memory more than speed. Left alone, V8 grows its young generation under
 * steady traffic, its optimising compiler takes another 6 MB, and its helper threads cost more to
 * wake than they save on a heap this small. `gc` is for daemon/heap-keeper.ts.
 */
export const DAEMON_FLAGS = [
  '--max-semi-space-size=1',
  '--no-opt',
  '--no-maglev',
  '--single-threaded-gc',
  '--expose-gc',
];
