// Tells control traffic from data, in the same way for every routing protocol.
#pragma once
#include <ns3/ipv4-packet-filter.h>
#include <ns3/ipv4-queue-disc-item.h>
#include <ns3/packet.h>

#include <set>

using namespace ns3;

constexpr uint8_t kTcp = 6;
constexpr uint8_t kUdp = 17;

// The set-up fills it.
inline std::set<uint16_t> controlPorts;

struct Ports {
  uint16_t source, destination;
};

// Of a TCP or UDP packet, without its IP header.
inline Ports PortsOf(Ptr<const Packet> segment) {
  uint8_t bytes[4] = {};
  segment->CopyData(bytes, sizeof bytes);
  return {uint16_t(bytes[0] << 8 | bytes[1]), uint16_t(bytes[2] << 8 | bytes[3])};
}

inline bool IsControl(const Ipv4Header& header, Ptr<const Packet> segment) {
  return header.GetProtocol() == kUdp && controlPorts.count(PortsOf(segment).destination);
}

// Control traffic passes queued data, as it does in Linux and in ns-2.
class ControlFirst : public Ipv4PacketFilter {
  int32_t DoClassify(Ptr<QueueDiscItem> item) const override {
    const auto& header = StaticCast<Ipv4QueueDiscItem>(item)->GetHeader();
    return IsControl(header, item->GetPacket()) ? 0 : 1;
  }
};
