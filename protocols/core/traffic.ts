/** A route for `udp` or `tcp` takes precedence over the one for `all`. */
export type Traffic = 'all' | 'udp' | 'tcp';
