/** What every on-demand protocol counts. `manetctl status` shows them under these names. */
export class OnDemandCounters {
  packetsReceived = 0;
  packetsSent = 0;
  bytesReceived = 0;
  bytesSent = 0;
  malformedPackets = 0;
  unknownMessages = 0;
  repeatingPaths = 0;
  overlongPaths = 0;
  foreignPaths = 0;
  badPositions = 0;
  misdirectedData = 0;
  floodsStarted = 0;
  floodsShared = 0;
  announcementsSent = 0;
  searchesFailed = 0;
  discoveriesRefused = 0;
  dataCaught = 0;
  dataRejected = 0;
  dataOverflowed = 0;
  dataWithoutRoute = 0;
}
