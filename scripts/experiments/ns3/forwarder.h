// Stands where the kernel's routing tables do. Left to itself, it is static routing.
#pragma once
#include <ns3/ipv4-l3-protocol.h>
#include <ns3/ipv4-route.h>
#include <ns3/ipv4-routing-protocol.h>

#include <map>
#include <optional>

#include "packets.h"

constexpr uint32_t kLoopback = 0;
constexpr uint32_t kRadio = 1;
constexpr uint8_t kAnyProtocol = 0;

class Forwarder : public Ipv4RoutingProtocol {
 public:
  void SetRoute(uint8_t protocol, uint32_t destination, uint32_t nextHop) {
    m_routes[{protocol, destination}] = nextHop;
  }

  // A packet with no route goes to the loopback device, as it would to the TUN device.
  Ptr<Ipv4Route> RouteOutput(Ptr<Packet>, const Ipv4Header& header, Ptr<NetDevice>,
                             Socket::SocketErrno& error) override {
    error = Socket::ERROR_NOTERROR;
    const auto nextHop = NextHop(header);
    return Via(nextHop.value_or(Ipv4Address::GetLoopback().Get()), nextHop ? kRadio : kLoopback);
  }

  bool RouteInput(Ptr<const Packet> segment, const Ipv4Header& header, Ptr<const NetDevice> device,
                  UnicastForwardCallback forward, MulticastForwardCallback,
                  LocalDeliverCallback deliver, ErrorCallback) override {
    const bool isOwn = device == m_ipv4->GetNetDevice(kLoopback);
    const auto nextHop = NextHop(header);
    if (m_ipv4->IsDestinationAddress(header.GetDestination(), kRadio)) {
      if (!TakeDatagram(header, segment)) deliver(segment, header, kRadio);
    } else if (nextHop && !isOwn) {
      forward(Via(*nextHop), segment, header);
    } else if (isOwn || header.GetTtl() > 1) {
      Ipv4Header aged = header;
      aged.SetTtl(header.GetTtl() - !isOwn);
      Catch(aged, segment);
    }
    return true;
  }

  void SetIpv4(Ptr<Ipv4> ipv4) override { m_ipv4 = DynamicCast<Ipv4L3Protocol>(ipv4); }
  void NotifyInterfaceUp(uint32_t) override {}
  void NotifyInterfaceDown(uint32_t) override {}
  void NotifyAddAddress(uint32_t, Ipv4InterfaceAddress) override {}
  void NotifyRemoveAddress(uint32_t, Ipv4InterfaceAddress) override {}
  void PrintRoutingTable(Ptr<OutputStreamWrapper>, Time::Unit) const override {}

 protected:
  // Whether a packet for this node was the routing protocol's own.
  virtual bool TakeDatagram(const Ipv4Header&, Ptr<const Packet>) { return false; }
  virtual void Catch(const Ipv4Header&, Ptr<const Packet>) {}

  void RemoveRoute(uint8_t protocol, uint32_t destination) {
    m_routes.erase({protocol, destination});
  }

  std::optional<uint32_t> NextHop(const Ipv4Header& header) const {
    for (const uint8_t protocol : {header.GetProtocol(), kAnyProtocol}) {
      const auto route = m_routes.find({protocol, header.GetDestination().Get()});
      if (route != m_routes.end()) return route->second;
    }
    return {};
  }

  Ptr<Ipv4Route> Via(uint32_t nextHop, uint32_t interface = kRadio) const {
    const auto route = Create<Ipv4Route>();
    route->SetSource(OwnAddress());
    route->SetGateway(Ipv4Address(nextHop));
    route->SetOutputDevice(m_ipv4->GetNetDevice(interface));
    return route;
  }

  Ipv4Address OwnAddress() const { return m_ipv4->GetAddress(kRadio, 0).GetLocal(); }

  Ptr<Ipv4L3Protocol> m_ipv4;

 private:
  std::map<std::pair<uint8_t, uint32_t>, uint32_t> m_routes;
};
