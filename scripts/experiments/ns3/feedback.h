// What a driver that counts frames for each neighbour tells the daemon, which has to poll it.
#pragma once
#include <ns3/simulator.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-mpdu.h>

#include <functional>
#include <map>

using namespace ns3;

// The set-up fills it.
inline std::map<Mac48Address, uint32_t> addressesByMac;

class MacFeedback {
 public:
  using Report = std::function<void(const char* event, uint32_t neighbor)>;

  MacFeedback(Ptr<WifiMac> mac, Time interval, Report report)
      : m_interval(interval), m_report(report) {
    mac->TraceConnectWithoutContext("AckedMpdu", MakeCallback(&MacFeedback::Acked, this));
    mac->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&MacFeedback::Dropped, this));
  }

 private:
  struct Station {
    unsigned lost = 0;
    bool hasSent = false, hadSent = false;
  };

  void Acked(Ptr<const WifiMpdu> frame) { StationOf(frame).hasSent = true; }

  void Dropped(WifiMacDropReason reason, Ptr<const WifiMpdu> frame) {
    if (reason == WIFI_MAC_DROP_REACHED_RETRY_LIMIT) StationOf(frame).lost++;
  }

  Station& StationOf(Ptr<const WifiMpdu> frame) {
    if (m_stations.empty()) Simulator::Schedule(m_interval, &MacFeedback::Poll, this);
    return m_stations[addressesByMac.at(frame->GetHeader().GetAddr1())];
  }

  void Poll() {
    const auto stations = std::exchange(m_stations, {});
    for (const auto& [neighbor, station] : stations) {
      if (station.hasSent && station.lost == 0) m_stations[neighbor].hadSent = true;
    }
    if (!m_stations.empty()) Simulator::Schedule(m_interval, &MacFeedback::Poll, this);
    for (const auto& [neighbor, station] : stations) {
      for (unsigned frame = 0; frame < station.lost; frame++) m_report("frame-lost", neighbor);
      if (station.hadSent && station.lost == 0) m_report("frame-acked", neighbor);
    }
  }

  const Time m_interval;
  const Report m_report;
  std::map<uint32_t, Station> m_stations;
};
