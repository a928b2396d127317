// What the rig's programs need of Linux. They run in the lab's sandbox, outside all of its nodes.
#pragma once
#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <string>

template <typename Result>
Result Check(Result result, const std::string& what) {
  if (result >= 0) return result;
  std::perror(what.c_str());
  std::_Exit(1);
}

// A socket or a tap stays with the node in which it was opened.
inline void EnterNode(const std::string& name) {
  const int fd = Check(open(("/run/netns/" + name).c_str(), O_RDONLY), name);
  Check(setns(fd, CLONE_NEWNET), name);
  close(fd);
}

class Stopwatch {
 public:
  double Seconds() const { return std::chrono::duration<double>(Clock::now() - m_start).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point m_start = Clock::now();
};

// Returns early if the descriptor, which may be -1, has something to read.
inline void WaitFor(int fd, double seconds) {
  const auto ns = int64_t(std::max(seconds, 0.0) * 1e9);
  const timespec timeout{time_t(ns / 1'000'000'000), long(ns % 1'000'000'000)};
  pollfd watched{fd, POLLIN, 0};
  ppoll(&watched, 1, &timeout, nullptr);
}

inline sockaddr_in SocketAddress(const char* address) {
  return {AF_INET, 0, {inet_addr(address)}, {}};
}
