/** Totals since the start. `manetctl status` shows them under these names. */
export class Counters {
  packetsReceived = 0;
  packetsSent = 0;
  bytesReceived = 0;
  bytesSent = 0;
  malformedPackets = 0;
  messagesForwarded = 0;
  messagesOverBudget = 0;
  summariesSent = 0;
  messagesReplayed = 0;
  unknownMessages = 0;
  ignoredPrefixes = 0;
  entriesRefused = 0;
  routeCalculations = 0;
}
