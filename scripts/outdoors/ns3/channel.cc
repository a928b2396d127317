// The air between the lab's taps, in real time. It obeys the lines that ../channel.ts writes.
#include <ns3/config.h>
#include <ns3/rng-seed-manager.h>

#include <ctime>
#include <deque>
#include <iostream>
#include <sstream>

#include "radio.h"
#include "real-time.h"
#include "tap.h"

namespace {

class Field {
 public:
  // Returns false at "run".
  bool ObeyLine() {
    std::string line;
    // The owner has gone. Taking the network apart in order would only take time.
    if (!std::getline(std::cin, line)) std::_Exit(0);
    m_words = std::istringstream(line);
    const auto command = Read<std::string>();
    if (command == "seed") {
      RngSeedManager::SetRun(Read<uint64_t>());
    } else if (command == "default") {
      const auto name = Read<std::string>();
      Config::SetDefault(name, StringValue(Read<std::string>()));
    } else if (command == "radio") {
      AddRadio();
    } else if (command == "move") {
      Radio* radio = &m_radios.at(Read<size_t>());
      const Time after = Seconds(Read<double>());
      const Vector from = ReadVector();
      Simulator::Schedule(after, &Radio::Move, radio, from, ReadVector());
    } else if (command == "report") {
      Report();
    } else if (command != "run") {
      NS_FATAL_ERROR("unknown command " << command);
    }
    return command != "run";
  }

  void Run() {
    m_realTime.Watch(STDIN_FILENO, [this] {
      do ObeyLine();
      while (std::cin.rdbuf()->in_avail() > 0);
    });
    Simulator::ScheduleNow(&Field::Report, this);
    m_realTime.Run();
  }

 private:
  template <typename T>
  T Read() {
    T value;
    if (!(m_words >> value)) NS_FATAL_ERROR("cannot read " << m_words.str());
    return value;
  }

  Vector ReadVector() { return {Read<double>(), Read<double>(), 0}; }

  void AddRadio() {
    if (!m_channel) m_channel = MakeChannel();
    const auto node = Read<std::string>();
    const auto device = Read<std::string>();
    Radio& radio = m_radios.emplace_back(m_channel, Read<bool>());
    radio.Move(ReadVector(), {});
    Tap& tap = m_taps.emplace_back(node, device, radio.device);
    m_realTime.Watch(tap.fd, [&tap] { tap.Transmit(); });
  }

  void Report() {
    std::cout << std::fixed << Simulator::Now().GetSeconds() << ' ' << m_realTime.TakeLagS() << ' '
              << double(std::clock()) / CLOCKS_PER_SEC;
    for (const auto& radio : m_radios) {
      std::cout << ' ' << radio.sending.GetSeconds() << ' ' << radio.frames;
    }
    std::cout << std::endl;
  }

  RealTime m_realTime;
  std::istringstream m_words;
  Ptr<YansWifiChannel> m_channel;
  std::deque<Radio> m_radios;
  std::deque<Tap> m_taps;
};

}  // namespace

int main() {
  std::ios::sync_with_stdio(false);
  Field field;
  while (field.ObeyLine()) continue;
  field.Run();
}
