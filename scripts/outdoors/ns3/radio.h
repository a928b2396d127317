// A node's radio, all of it ns-3's own: 802.11g, ad hoc, with Minstrel, on a fading channel.
#pragma once
#include <ns3/boolean.h>
#include <ns3/constant-velocity-mobility-model.h>
#include <ns3/double.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-phy-state-helper.h>
#include <ns3/yans-wifi-helper.h>

using namespace ns3;

// The models' parameters are ns-3's defaults, which ../channel.ts sets.
inline Ptr<YansWifiChannel> MakeChannel() {
  YansWifiChannelHelper channel;
  channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
  channel.AddPropagationLoss("ns3::LogDistancePropagationLossModel");
  channel.AddPropagationLoss("ns3::NakagamiPropagationLossModel");
  return channel.Create();
}

class Radio {
 public:
  Radio(Ptr<YansWifiChannel> channel, bool isDeaf) {
    const auto node = CreateObject<Node>();
    node->AggregateObject(m_movement);
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211g);
    wifi.SetRemoteStationManager("ns3::MinstrelWifiManager", "NonUnicastMode",
                                 StringValue("DsssRate1Mbps"));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(true));
    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    if (isDeaf) phy.Set("RxGain", DoubleValue(kDeafGainDb));
    device = DynamicCast<WifiNetDevice>(wifi.Install(phy, mac, node).Get(0));
    device->GetPhy()->GetState()->TraceConnectWithoutContext("State",
                                                             MakeCallback(&Radio::Count, this));
  }

  void Move(Vector from, Vector velocity) {
    m_movement->SetPosition(from);
    m_movement->SetVelocity(velocity);
  }

  Ptr<WifiNetDevice> device;
  // Retries and acknowledgements count too.
  Time sending;
  uint64_t frames = 0;

 private:
  static constexpr double kDeafGainDb = -200;

  void Count(Time, Time duration, WifiPhyState state) {
    if (state != WifiPhyState::TX) return;
    sending += duration;
    frames++;
  }

  Ptr<ConstantVelocityMobilityModel> m_movement = CreateObject<ConstantVelocityMobilityModel>();
};
