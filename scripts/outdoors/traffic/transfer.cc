// Usage: transfer FROM_NAMESPACE TO_NAMESPACE ADDRESS SECONDS CAP_MBPS
// Holds both ends of a TCP session, and prints the bytes that arrived in the time. iperf3 sends its
// result over the path that it measures, so on a bad path it overruns its time or has no result.
#include <sys/socket.h>

#include <vector>

#include "system.h"

namespace {

constexpr size_t kBlockBytes = 16384;
constexpr double kPollS = 0.01;
// As often as a first SYN is repeated, so that a refusal costs no more than a silence.
constexpr double kReconnectS = 1;

int OpenSocket() {
  const int fd = Check(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), "socket");
  // Otherwise the kernel would go on sending during the next pair's turn.
  const linger resetAtClose{1, 0};
  Check(setsockopt(fd, SOL_SOCKET, SO_LINGER, &resetAtClose, sizeof resetAtClose), "SO_LINGER");
  return fd;
}

class Receiver {
 public:
  explicit Receiver(const char* host) : address(SocketAddress(host)) {
    socklen_t length = sizeof address;
    Check(bind(m_listener, (sockaddr*)&address, length), "bind");
    Check(listen(m_listener, 8), "listen");
    Check(getsockname(m_listener, (sockaddr*)&address, &length), "getsockname");
  }

  void Drain() {
    for (int fd; (fd = accept4(m_listener, nullptr, nullptr, SOCK_NONBLOCK)) >= 0;) {
      m_sessions.push_back(fd);
    }
    char block[kBlockBytes];
    for (const int fd : m_sessions) {
      for (ssize_t length; (length = read(fd, block, sizeof block)) > 0;) bytes += length;
    }
  }

  sockaddr_in address;
  size_t bytes = 0;

 private:
  const int m_listener = OpenSocket();
  std::vector<int> m_sessions;
};

class Sender {
 public:
  explicit Sender(const sockaddr_in& peer) : m_peer(peer) {}

  void SendUpTo(size_t totalBytes, double nowS) {
    if (m_socket < 0 && nowS >= m_connectS) {
      m_connectS = nowS + kReconnectS;
      m_socket = OpenSocket();
      // If this fails, so does the first send.
      connect(m_socket, (const sockaddr*)&m_peer, sizeof m_peer);
    }
    static const char block[kBlockBytes] = {};
    while (m_socket >= 0 && m_bytes < totalBytes) {
      const size_t wanted = std::min(sizeof block, totalBytes - m_bytes);
      const ssize_t length = send(m_socket, block, wanted, MSG_NOSIGNAL);
      if (length >= 0) {
        m_bytes += length;
      } else if (errno == EAGAIN) {
        return;
      } else {
        close(m_socket);
        m_socket = -1;
      }
    }
  }

 private:
  const sockaddr_in m_peer;
  int m_socket = -1;
  double m_connectS = 0;
  size_t m_bytes = 0;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 6) return 2;
  const double seconds = std::stod(argv[4]);
  const double bytesPerS = std::stod(argv[5]) * 1e6 / 8;
  EnterNode(argv[2]);
  Receiver receiver(argv[3]);
  EnterNode(argv[1]);
  Sender sender(receiver.address);

  const Stopwatch clock;
  for (double nowS; (nowS = clock.Seconds()) < seconds;) {
    // In blocks, so that the segments are full.
    const size_t blocks = size_t(nowS * bytesPerS / kBlockBytes) + 1;
    sender.SendUpTo(std::min(blocks * kBlockBytes, size_t(seconds * bytesPerS)), nowS);
    WaitFor(-1, std::min(kPollS, seconds - nowS));
    receiver.Drain();
  }
  std::printf("%zu\n", receiver.bytes);
}
