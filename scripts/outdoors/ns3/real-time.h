// Holds simulated time to the clock, and lets the outside in between events.
#pragma once
#include <ns3/priority-queue-scheduler.h>
#include <ns3/simulator.h>
#include <sys/epoll.h>

#include <functional>
#include <utility>
#include <vector>

#include "../traffic/system.h"

using namespace ns3;

// ns-3 has no other way to tell when its next event is due.
class VisibleScheduler : public PriorityQueueScheduler {
 public:
  static TypeId GetTypeId() {
    static const TypeId id = TypeId("VisibleScheduler")
                                 .SetParent<PriorityQueueScheduler>()
                                 .AddConstructor<VisibleScheduler>();
    return id;
  }

  VisibleScheduler() { s_current = this; }

  static Time NextEvent() {
    return s_current->IsEmpty() ? Time::Max() : TimeStep(s_current->PeekNext().key.m_ts);
  }

 private:
  static inline VisibleScheduler* s_current;
};

class RealTime {
 public:
  RealTime() { Simulator::SetScheduler(ObjectFactory(VisibleScheduler::GetTypeId().GetName())); }

  void Watch(int fd, std::function<void()> read) {
    epoll_event event{EPOLLIN, {}};
    event.data.u32 = m_readers.size();
    Check(epoll_ctl(m_epoll, EPOLL_CTL_ADD, fd, &event), "epoll");
    m_readers.push_back(std::move(read));
  }

  void Run() {
    m_clock = {};
    Simulator::ScheduleNow(&RealTime::Tick, this);
    Simulator::Run();
  }

  // The furthest that the simulation has been behind the clock since the last call.
  double TakeLagS() { return std::exchange(m_lagS, 0); }

 private:
  static constexpr double kTickS = 0.0005;
  // A stall that is shorter than this may pass unseen.
  static constexpr double kLongestRestS = 0.02;
  static constexpr int kMostReady = 128;

  void Tick() {
    const double nowS = Simulator::Now().GetSeconds();
    if (const double aheadS = nowS - m_clock.Seconds(); aheadS > 0) WaitFor(-1, aheadS);
    m_lagS = std::max(m_lagS, m_clock.Seconds() - nowS);

    epoll_event ready[kMostReady];
    const int count = epoll_wait(m_epoll, ready, kMostReady, 0);
    for (int index = 0; index < count; index++) m_readers[ready[index].data.u32]();
    Simulator::Schedule(Seconds(std::max(kTickS, Rest(nowS))), &RealTime::Tick, this);
  }

  // Sleeps through the ticks in which nothing would happen. Returns the simulated time to skip.
  double Rest(double nowS) {
    const double quietS = VisibleScheduler::NextEvent().GetSeconds() - nowS;
    if (quietS < 2 * kTickS) return 0;
    const double untilS = nowS + std::min(quietS, kLongestRestS);
    WaitFor(m_epoll, untilS - m_clock.Seconds());
    return std::min(untilS, m_clock.Seconds()) - nowS;
  }

  const int m_epoll = Check(epoll_create1(0), "epoll");
  std::vector<std::function<void()>> m_readers;
  Stopwatch m_clock;
  double m_lagS = 0;
};
