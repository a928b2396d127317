// Usage: call NAMESPACE ADDRESS COUNT PER_SECOND BYTES
// Pings at a steady rate, and prints each answer's number and round trip in milliseconds. ping
// itself would end if it had no route at first, and slows down when it gets no answers.
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <sys/socket.h>

#include <cstring>
#include <map>
#include <vector>

#include "system.h"

namespace {

constexpr double kLastAnswerS = 1;

class Call {
 public:
  Call(const char* address, size_t bytes) : m_peer(SocketAddress(address)), m_bytes(bytes) {}

  // A ping that cannot be sent is one that is never answered.
  void Ping(uint16_t number) {
    icmphdr header{ICMP_ECHO, 0, 0, {{m_id, htons(number)}}};
    // The payload is zeros, so the header alone makes the checksum.
    const uint32_t sum = htons(ICMP_ECHO << 8) + m_id + htons(number);
    const uint32_t folded = (sum & 0xffff) + (sum >> 16);
    header.checksum = ~(folded + (folded >> 16));
    std::vector<uint8_t> packet(sizeof header + m_bytes);
    std::memcpy(packet.data(), &header, sizeof header);
    m_sentS[number] = m_clock.Seconds();
    sendto(m_socket, packet.data(), packet.size(), 0, (const sockaddr*)&m_peer, sizeof m_peer);
  }

  void ListenUntil(double untilS) {
    do {
      WaitFor(m_socket, untilS - m_clock.Seconds());
      struct {
        iphdr ip;
        icmphdr icmp;
      } packet;
      while (recv(m_socket, &packet, sizeof packet, 0) == sizeof packet) {
        if (packet.ip.saddr == m_peer.sin_addr.s_addr) Receive(packet.icmp);
      }
    } while (m_clock.Seconds() < untilS);
  }

 private:
  void Receive(const icmphdr& header) {
    if (header.type != ICMP_ECHOREPLY || header.un.echo.id != m_id) return;
    const auto ping = m_sentS.find(ntohs(header.un.echo.sequence));
    if (ping == m_sentS.end()) return;
    std::printf("%d %.1f\n", ping->first, 1000 * (m_clock.Seconds() - ping->second));
    m_sentS.erase(ping);
  }

  const int m_socket = Check(socket(AF_INET, SOCK_RAW | SOCK_NONBLOCK, IPPROTO_ICMP), "socket");
  const uint16_t m_id = getpid();
  const sockaddr_in m_peer;
  const size_t m_bytes;
  const Stopwatch m_clock;
  // Of the pings that are not answered yet.
  std::map<uint16_t, double> m_sentS;
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 6) return 2;
  EnterNode(argv[1]);
  const int count = std::stoi(argv[3]);
  const double intervalS = 1 / std::stod(argv[4]);
  Call call(argv[2], std::stoul(argv[5]));
  for (int number = 0; number < count; number++) {
    call.ListenUntil(number * intervalS);
    call.Ping(number);
  }
  call.ListenUntil((count - 1) * intervalS + kLastAnswerS);
}
