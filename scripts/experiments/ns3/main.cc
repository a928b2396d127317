// Builds the network that standard input describes, runs it, and prints what happened.
#include <ns3/aodv-helper.h>
#include <ns3/config.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/olsr-helper.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/traffic-control-helper.h>
#include <ns3/waypoint-mobility-model.h>

#include <deque>

#include "air.h"
#include "flow.h"
#include "shim.h"

namespace {

constexpr uint16_t kFirstFlowPort = 10000;

class Network {
 public:
  void Obey(const std::string& command) {
    if (command == "seed") {
      RngSeedManager::SetRun(Read<uint64_t>());
    } else if (command == "default") {
      const auto name = Read<std::string>();
      Config::SetDefault(name, StringValue(Read<std::string>()));
    } else if (command == "control-port") {
      controlPorts.insert(Read<uint16_t>());
    } else if (command == "radio") {
      m_radio = {Read<std::string>(), Read<std::string>(), Read<std::string>()};
    } else if (command == "needs") {
      m_needs = {Read<bool>(), Read<bool>(),     Read<std::string>(),
                 ReadTime(),   Read<uint16_t>(), ReadTime()};
    } else if (command == "node") {
      AddNode();
    } else if (command == "route") {
      const auto routing = ReadNode()->GetObject<Ipv4>()->GetRoutingProtocol();
      const auto destination = Read<uint32_t>();
      DynamicCast<Forwarder>(routing)->SetRoute(kAnyProtocol, destination, Read<uint32_t>());
    } else if (command == "flow") {
      AddFlow();
    } else {
      NS_FATAL_ERROR("unknown command " << command);
    }
  }

  void Run(Time duration, double topSpeedMps) {
    m_air.FollowMovement(topSpeedMps);
    Simulator::Stop(duration);
    Simulator::Run();
    for (const auto& flow : m_flows) flow.Report();
    Write("control", m_controlMessages, m_controlBytes);
  }

 private:
  static Time ReadTime() { return Seconds(Read<double>()); }
  Ptr<Node> ReadNode() { return m_nodes.at(Read<size_t>()); }

  void AddNode() {
    const auto node = m_nodes.emplace_back(CreateObject<Node>());
    const auto routing = Read<std::string>();
    const Ipv4InterfaceAddress address{Ipv4Address(Read<uint32_t>()), Ipv4Mask("/16")};
    const auto rangeM = Read<double>();
    const Time boot = ReadTime();
    const auto movement = CreateObject<WaypointMobilityModel>();
    for (auto left = Read<size_t>(); left > 0; left--) {
      movement->AddWaypoint({ReadTime(), {Read<double>(), Read<double>(), 0}});
    }
    node->AggregateObject(movement);
    const auto device = m_air.AddRadio(node, m_radio, rangeM);
    addressesByMac[Mac48Address::ConvertFrom(device->GetAddress())] = address.GetLocal().Get();

    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    if (routing == "olsr") stack.SetRoutingHelper(OlsrHelper());
    if (routing == "aodv") stack.SetRoutingHelper(AodvHelper());
    stack.Install(node);
    const auto ipv4 = node->GetObject<Ipv4>();
    Ptr<Shim> shim;
    if (routing == "static") ipv4->SetRoutingProtocol(CreateObject<Forwarder>());
    if (routing == "manetd") {
      ipv4->SetRoutingProtocol(shim = CreateObject<Shim>(node->GetId(), m_needs));
      Simulator::ScheduleWithContext(node->GetId(), boot, &Shim::Start, shim);
    }
    ipv4->AddAddress(ipv4->AddInterface(device), address);
    ipv4->SetUp(kRadio);
    ipv4->TraceConnectWithoutContext("Tx", MakeBoundCallback(&Network::Transmit, this, shim));

    TrafficControlHelper queues;
    queues.SetRootQueueDisc("ns3::PrioQueueDisc", "Priomap",
                            StringValue("0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0"));
    queues.Install(device).Get(0)->AddPacketFilter(CreateObject<ControlFirst>());
  }

  void AddFlow() {
    const bool isTcp = Read<std::string>() == "tcp";
    const auto from = ReadNode();
    const auto to = ReadNode();
    const InetSocketAddress destination(to->GetObject<Ipv4>()->GetAddress(kRadio, 0).GetLocal(),
                                        kFirstFlowPort + m_flows.size());
    m_flows.emplace_back(FlowSettings{isTcp, from, to, destination, ReadTime(), ReadTime(),
                                      Read<uint32_t>(), ReadTime()});
  }

  static void Transmit(Network* network, Ptr<Shim> shim, Ptr<const Packet> packet, Ptr<Ipv4> ipv4,
                       uint32_t interface) {
    if (interface != kRadio) return;
    const auto segment = packet->Copy();
    Ipv4Header header;
    segment->RemoveHeader(header);
    if (IsControl(header, segment)) {
      network->m_controlMessages++;
      network->m_controlBytes += packet->GetSize();
    } else if (header.GetProtocol() == kUdp) {
      const size_t flow = PortsOf(segment).destination - kFirstFlowPort;
      const uint32_t sender = ipv4->GetAddress(kRadio, 0).GetLocal().Get();
      if (flow < network->m_flows.size()) {
        network->m_flows[flow].Follow(segment, sender, header.GetTtl());
      }
    }
    if (shim) shim->Sense(header, segment);
  }

  RadioSettings m_radio;
  Needs m_needs;
  Air m_air;
  std::vector<Ptr<Node>> m_nodes;
  std::deque<Flow> m_flows;
  uint64_t m_controlMessages = 0, m_controlBytes = 0;
};

}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  Network network;
  for (std::string command; (command = Read<std::string>()) != "run";) network.Obey(command);
  const Time duration = Seconds(Read<double>());
  network.Run(duration, Read<double>());
  // Taking the network apart in order would only take time.
  std::_Exit(0);
}
