// Stands where the daemon does: gives an engine its events, and carries out its actions.
#pragma once
#include <ns3/node.h>
#include <ns3/udp-header.h>
#include <ns3/udp-l4-protocol.h>
#include <ns3/wifi-net-device.h>

#include "feedback.h"
#include "forwarder.h"
#include "host-link.h"
#include "sensors.h"

struct Needs {
  bool load, packets;
  // "destinations", "next-hops" or "none"
  std::string use;
  Time useInterval;
  uint16_t tunnelPort;
  // Zero for a radio like the Pi's, which says nothing of frames.
  Time feedbackInterval;
};

class Shim : public Forwarder {
 public:
  Shim(uint32_t node, Needs needs) : m_node(node), m_needs(needs) {}

  void Start() {
    m_isRunning = true;
    Dispatch("up");
    if (m_needs.load) Simulator::Schedule(Seconds(1), &Shim::SampleLoad, this);
    if (m_needs.feedbackInterval.IsZero()) return;
    m_feedback.emplace(DynamicCast<WifiNetDevice>(m_ipv4->GetNetDevice(kRadio))->GetMac(),
                       m_needs.feedbackInterval,
                       [this](const char* event, uint32_t neighbor) { Dispatch(event, neighbor); });
  }

  void Sense(const Ipv4Header& header, Ptr<const Packet> segment) {
    if (m_needs.load) m_load.Count(header, segment);
    if (m_needs.use == "none" || IsControl(header, segment)) return;
    const uint32_t destination = header.GetDestination().Get();
    const bool byNextHop = m_needs.use == "next-hops";
    const uint64_t key = byNextHop ? NextHop(header).value_or(destination)
                                   : uint64_t(destination) << 8 | header.GetTtl();
    if (!m_use.Admits(key, m_needs.useInterval)) return;
    Simulator::ScheduleNow(&Shim::ReportUse, this, destination, header.GetProtocol(),
                           byNextHop ? "" : Whole(header, segment));
  }

 private:
  bool TakeDatagram(const Ipv4Header& header, Ptr<const Packet> segment) override {
    const uint16_t port = PortsOf(segment).destination;
    const bool isTunnel = header.GetProtocol() == kUdp && port == m_needs.tunnelPort;
    if (!isTunnel && !IsControl(header, segment)) return false;
    const auto payload = segment->Copy();
    payload->RemoveAtStart(UdpHeader().GetSerializedSize());
    Dispatch("datagram", port, header.GetSource().Get(), ToHex(payload));
    return true;
  }

  void Catch(const Ipv4Header& header, Ptr<const Packet> segment) override {
    if (m_needs.packets) Dispatch("no-route", Whole(header, segment));
  }

  static std::string Whole(const Ipv4Header& header, Ptr<const Packet> segment) {
    const auto packet = segment->Copy();
    packet->AddHeader(header);
    return ToHex(packet);
  }

  void ReportUse(uint32_t destination, unsigned protocol, std::string copy) {
    Dispatch("use", destination, protocol, copy);
  }

  void SampleLoad() {
    Simulator::Schedule(Seconds(m_load.IsIdle() ? 2 : 1), &Shim::SampleLoad, this);
    Dispatch("load", m_load.TakeSample());
  }

  void Wake() { Dispatch("deadline"); }

  template <typename... Words>
  void Dispatch(const char* event, const Words&... words) {
    if (!m_isRunning) return;
    Write("event", Now().GetNanoSeconds(), m_node, event, words...);
    for (std::string action; (action = Read<std::string>()) != "done";) Perform(action);
  }

  // Nothing here may lead straight to another event, while the rest of this step is unread.
  void Perform(const std::string& action) {
    if (action == "send") {
      const auto port = Read<uint16_t>();
      const auto to = Read<uint32_t>();
      m_ipv4->GetObject<UdpL4Protocol>()->Send(FromHex(Read<std::string>()), OwnAddress(),
                                               Ipv4Address(to), port, port, Via(to));
    } else if (action == "route") {
      const auto protocol = Read<unsigned>();
      const auto destination = Read<uint32_t>();
      if (const auto nextHop = Read<uint32_t>()) {
        SetRoute(protocol, destination, nextHop);
      } else {
        RemoveRoute(protocol, destination);
      }
    } else if (action == "release") {
      const auto packet = FromHex(Read<std::string>());
      Ipv4Header header;
      packet->RemoveHeader(header);
      if (const auto nextHop = NextHop(header)) {
        m_ipv4->SendWithHeader(packet, header, Via(*nextHop));
      }
    } else if (action == "deliver") {
      const auto loopback = m_ipv4->GetNetDevice(kLoopback);
      loopback->Send(FromHex(Read<std::string>()), loopback->GetAddress(),
                     Ipv4L3Protocol::PROT_NUMBER);
    } else if (action == "watch") {
      m_needs.use = Read<std::string>();
    } else if (action == "wake") {
      m_timer.Cancel();
      const Time at = NanoSeconds(Read<int64_t>());
      if (at.IsPositive()) m_timer = Simulator::Schedule(at - Now(), &Shim::Wake, this);
    }
  }

  const uint32_t m_node;
  Needs m_needs;
  bool m_isRunning = false;
  EventId m_timer;
  LoadSensor m_load;
  UseSensor m_use;
  std::optional<MacFeedback> m_feedback;
};
