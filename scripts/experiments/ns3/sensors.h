// What nftables shows the daemon on a Pi: the traffic that the node itself transmits. There is no
// busy time, since the Pi's radio gives none.
#pragma once
#include <ns3/simulator.h>

#include <map>
#include <sstream>

#include "packets.h"

// TCP_CHATTER_BYTES, of the engine contract.
constexpr uint32_t kTcpChatterBytes = 200;

class LoadSensor {
 public:
  void Count(const Ipv4Header& header, Ptr<const Packet> segment) {
    const uint32_t bytes = header.GetSerializedSize() + segment->GetSize();
    const Ends ends{header.GetSource().Get(), header.GetDestination().Get()};
    m_totalBytes += bytes;
    if (header.GetProtocol() == kTcp && bytes > kTcpChatterBytes) {
      const Ports ports = PortsOf(segment);
      m_sessions[{ports.source, ports.destination}] = {ends, Now()};
    } else if (header.GetProtocol() == kUdp && !IsControl(header, segment)) {
      m_udpBytes[ends] += bytes;
    }
  }

  bool IsIdle() const { return m_udpBytes.empty() && m_sessions.empty(); }

  // The bytes in all, and then for each flow its source, destination, UDP bytes and TCP sessions.
  std::string TakeSample() {
    std::ostringstream words;
    words << std::exchange(m_totalBytes, 0);
    for (const auto& [ends, bytes] : std::exchange(m_udpBytes, {})) {
      words << ' ' << ends.first << ' ' << ends.second << ' ' << bytes << " 0";
    }
    for (const auto& [ports, session] : std::exchange(m_sessions, {})) {
      if (Now() - session.seen > Seconds(5)) continue;
      m_sessions[ports] = session;
      words << ' ' << session.ends.first << ' ' << session.ends.second << " 0 1";
    }
    return words.str();
  }

 private:
  using Ends = std::pair<uint32_t, uint32_t>;
  struct Session {
    Ends ends;
    Time seen;
  };

  uint64_t m_totalBytes = 0;
  std::map<Ends, uint64_t> m_udpBytes;
  // Every flow has a port of its own, so the two ports name a session and its direction.
  std::map<std::pair<uint16_t, uint16_t>, Session> m_sessions;
};

// Lets one packet through in each interval, for each key.
class UseSensor {
 public:
  bool Admits(uint64_t key, Time interval) {
    Time& next = m_next[key];
    if (Now() < next) return false;
    next = Now() + interval;
    return true;
  }

 private:
  std::map<uint64_t, Time> m_next;
};
