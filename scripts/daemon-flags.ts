/** A daemon on a Pi needs memory more than speed. */
export const DAEMON_FLAGS = [
  // The young generation would grow under steady traffic.
  '--max-semi-space-size=1',
  // 8 MB. daemon/runtime/optimiser.ts turns the compilers on where they pay.
  '--no-opt',
  '--no-maglev',
  '--no-sparkplug',
  // Helper threads cost more to wake than they save on a heap this small.
  '--single-threaded-gc',
  '--v8-pool-size=1',
  // 3 MB under Node 22.
  '--no-node-snapshot',
  // 1 MB. The daemon writes only UTC.
  '--no-icu-timezone-data',
  // For daemon/runtime/heap-keeper.ts.
  '--expose-gc',
];
