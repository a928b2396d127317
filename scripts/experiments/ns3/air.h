// The radios, all of them ns-3's own: Yans PHY, ad-hoc MAC, two-ray loss out to a fixed range.
#pragma once
#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/mobility-model.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/simulator.h>
#include <ns3/string.h>
#include <ns3/wifi-net-device.h>
#include <ns3/yans-wifi-helper.h>
#include <ns3/yans-wifi-phy.h>

#include <vector>

using namespace ns3;

struct RadioSettings {
  std::string standard, dataMode, broadcastMode;
};

// A YansWifiChannel offers every frame to every radio on it, however far off, and that is most of
// a run's time. So each sender has a channel of its own, with only the radios that it might reach.
class Air {
 public:
  Ptr<NetDevice> AddRadio(Ptr<Node> node, const RadioSettings& settings, double rangeM) {
    const bool isG = settings.standard == "g";
    WifiHelper wifi;
    wifi.SetStandard(isG ? WIFI_STANDARD_80211g : WIFI_STANDARD_80211b);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode",
                                 StringValue(settings.dataMode), "NonUnicastMode",
                                 StringValue(settings.broadcastMode));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    YansWifiPhyHelper phys;
    phys.SetChannel(CreateObject<YansWifiChannel>());
    phys.Set("TxPowerStart", DoubleValue(kPowerDbm));
    phys.Set("TxPowerEnd", DoubleValue(kPowerDbm));
    const auto device = DynamicCast<WifiNetDevice>(wifi.Install(phys, mac, node).Get(0));
    const auto phy = DynamicCast<YansWifiPhy>(device->GetPhy());
    if (isG) phy->SetSlot(MicroSeconds(9));

    // As ns-2 has it by default. It decides only which of two colliding frames is the stronger.
    const auto loss = CreateObject<TwoRayGroundPropagationLossModel>();
    loss->SetFrequency(914e6);
    loss->SetHeightAboveZ(1.5);
    loss->SetNext(
        CreateObjectWithAttributes<RangePropagationLossModel>("MaxRange", DoubleValue(rangeM)));
    m_radios.push_back({phy, node->GetObject<MobilityModel>(), loss, rangeM});
    return device;
  }

  void FollowMovement(double topSpeedMps) {
    const double marginM = 1 + 2 * topSpeedMps * kRefreshS;
    for (const auto& sender : m_radios) {
      const auto channel = CreateObject<YansWifiChannel>();
      channel->SetPropagationLossModel(sender.loss);
      channel->SetPropagationDelayModel(m_delay);
      for (const auto& other : m_radios) {
        const double distanceM = sender.place->GetDistanceFrom(other.place);
        if (other.phy != sender.phy && distanceM <= sender.rangeM + marginM) {
          channel->Add(other.phy);
        }
      }
      sender.phy->SetChannel(channel);
    }
    if (topSpeedMps > 0) {
      Simulator::Schedule(Seconds(kRefreshS), &Air::FollowMovement, this, topSpeedMps);
    }
  }

 private:
  static constexpr double kPowerDbm = 20;
  static constexpr double kRefreshS = 0.5;

  struct Radio {
    Ptr<YansWifiPhy> phy;
    Ptr<MobilityModel> place;
    Ptr<PropagationLossModel> loss;
    double rangeM;
  };

  std::vector<Radio> m_radios;
  Ptr<PropagationDelayModel> m_delay = CreateObject<ConstantSpeedPropagationDelayModel>();
};
