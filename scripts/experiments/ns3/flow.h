// One stream of traffic, and what became of it.
#pragma once
#include <ns3/inet-socket-address.h>
#include <ns3/node.h>
#include <ns3/seq-ts-header.h>
#include <ns3/socket.h>
#include <ns3/tcp-socket-factory.h>
#include <ns3/udp-header.h>
#include <ns3/udp-socket-factory.h>

#include <algorithm>
#include <map>
#include <set>

#include "host-link.h"

struct FlowSettings {
  bool isTcp;
  Ptr<Node> from, to;
  InetSocketAddress destination;
  Time start, stop;
  // Of UDP's datagrams. TCP sends as fast as it can.
  uint32_t bytes;
  Time interval;
};

class Flow {
 public:
  explicit Flow(const FlowSettings& settings) : m_settings(settings) {
    const TypeId factory =
        settings.isTcp ? TcpSocketFactory::GetTypeId() : UdpSocketFactory::GetTypeId();
    m_source = Socket::CreateSocket(settings.from, factory);
    m_sink = Socket::CreateSocket(settings.to, factory);
    m_sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), settings.destination.GetPort()));
    if (settings.isTcp) {
      m_sink->Listen();
      m_sink->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(),
                                MakeCallback(&Flow::Accept, this));
    } else {
      m_sink->SetIpRecvTtl(true);
      m_sink->SetRecvCallback(MakeCallback(&Flow::ReceiveDatagram, this));
    }
    Simulator::ScheduleWithContext(settings.from->GetId(), settings.start,
                                   settings.isTcp ? &Flow::Connect : &Flow::SendDatagram, this);
  }

  // A node transmits one of the flow's datagrams. It is in a loop if it has come from the same
  // node before, with more TTL. One that only turns back, to go round a break, is not.
  void Follow(Ptr<const Packet> segment, uint32_t sender, uint8_t ttl) {
    const auto payload = segment->Copy();
    payload->RemoveAtStart(UdpHeader().GetSerializedSize());
    SeqTsHeader stamp;
    payload->PeekHeader(stamp);
    const uint32_t seq = stamp.GetSeq();
    const uint32_t before = std::exchange(m_lastSenders[seq], sender);
    const auto first = m_ttls.try_emplace({seq, before, sender}, ttl).first;
    if (ttl < first->second && before != sender) m_looped.insert(seq);
  }

  void Report() const {
    const auto lostToLoops = std::count_if(m_looped.begin(), m_looped.end(),
                                           [&](uint32_t seq) { return !m_received.count(seq); });
    Write("flow", m_sent, m_received.size(), m_bytes, m_delay.GetNanoSeconds(), m_hops,
          m_firstArrival.GetNanoSeconds(), lostToLoops, m_duplicates);
  }

 private:
  static constexpr uint8_t kTtl = 64;

  void SendDatagram() {
    SeqTsHeader stamp;
    stamp.SetSeq(m_sent++);
    const auto packet = Create<Packet>(m_settings.bytes - stamp.GetSerializedSize());
    packet->AddHeader(stamp);
    m_source->SendTo(packet, 0, m_settings.destination);
    if (Now() + m_settings.interval < m_settings.stop) {
      Simulator::Schedule(m_settings.interval, &Flow::SendDatagram, this);
    }
  }

  void ReceiveDatagram(Ptr<Socket> socket) {
    const auto packet = socket->Recv();
    SeqTsHeader stamp;
    SocketIpTtlTag ttl;
    packet->PeekHeader(stamp);
    packet->PeekPacketTag(ttl);
    if (!m_received.insert(stamp.GetSeq()).second) {
      m_duplicates++;
      return;
    }
    if (m_bytes == 0) m_firstArrival = Now() - m_settings.start;
    m_bytes += packet->GetSize();
    m_delay += Now() - stamp.GetTs();
    m_hops += kTtl + 1 - ttl.GetTtl();
  }

  // Under ns-3's OLSR it fails at once while there is no route.
  void Connect() {
    m_source->SetSendCallback(MakeCallback(&Flow::Fill, this));
    if (m_source->Connect(m_settings.destination) != 0) {
      Simulator::Schedule(MilliSeconds(100), &Flow::Connect, this);
    }
  }

  void Fill(Ptr<Socket> socket, uint32_t room) {
    if (room > 0 && Now() < m_settings.stop) socket->Send(Create<Packet>(room));
  }

  void Accept(Ptr<Socket> socket, const Address&) {
    socket->SetRecvCallback(MakeCallback(&Flow::ReceiveStream, this));
  }

  void ReceiveStream(Ptr<Socket> socket) {
    while (const auto packet = socket->Recv()) {
      if (packet->GetSize() == 0) return;
      if (m_bytes == 0) m_firstArrival = Now() - m_settings.start;
      if (Now() < m_settings.stop) m_bytes += packet->GetSize();
    }
  }

  const FlowSettings m_settings;
  Ptr<Socket> m_source, m_sink;
  uint32_t m_sent = 0, m_duplicates = 0;
  std::set<uint32_t> m_received, m_looped;
  std::map<uint32_t, uint32_t> m_lastSenders;
  // By sequence number and link: the TTL that the datagram first left the link's far end with.
  std::map<std::tuple<uint32_t, uint32_t, uint32_t>, uint8_t> m_ttls;
  uint64_t m_bytes = 0, m_hops = 0;
  Time m_delay, m_firstArrival;
};
