/** One flow of a trial, between stations that the seed has picked. */
export interface Flow {
  readonly protocol: 'udp' | 'tcp';
  /** Indexes of stations. */
  readonly from: number;
  readonly to: number;
  readonly startS: number;
  readonly stopS: number;
  /** Zero for TCP. */
  readonly bytes: number;
  readonly intervalS: number;
  readonly measured: boolean;
}
