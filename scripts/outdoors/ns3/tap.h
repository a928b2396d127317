// Carries frames between a node's kernel and its radio. ns-3's TapBridge is broken as packaged.
#pragma once
#include <linux/if_tun.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <ns3/llc-snap-header.h>
#include <ns3/socket.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-net-device.h>
#include <sys/ioctl.h>

#include "../traffic/system.h"

using namespace ns3;

class Tap {
 public:
  Tap(const std::string& node, const std::string& name, Ptr<WifiNetDevice> radio) : m_radio(radio) {
    EnterNode(node);
    fd = Check(open("/dev/net/tun", O_RDWR | O_NONBLOCK), "/dev/net/tun");
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    // Before the tap has a carrier, which is when IPv6 makes its link-local address from this one.
    request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
    radio->GetMac()->GetAddress().CopyTo((uint8_t*)request.ifr_hwaddr.sa_data);
    const int control = Check(socket(AF_INET, SOCK_DGRAM, 0), "socket");
    Check(ioctl(control, SIOCSIFHWADDR, &request), name);
    close(control);
    request.ifr_flags = IFF_TAP | IFF_NO_PI;
    Check(ioctl(fd, TUNSETIFF, &request), name);
    // The device's own callback does not tell a frame's destination, unless it is promiscuous and
    // handles everybody's frames.
    radio->GetMac()->SetForwardUpCallback(MakeCallback(&Tap::Deliver, this));
  }

  // Gives the radio all that the kernel has sent.
  void Transmit() {
    uint8_t frame[ETHER_MAX_LEN];
    for (ssize_t length; (length = read(fd, frame, sizeof frame)) >= ETHER_HDR_LEN;) {
      const uint16_t type = frame[kTypeAt] << 8 | frame[kTypeAt + 1];
      const auto packet = Create<Packet>(frame + ETHER_HDR_LEN, length - ETHER_HDR_LEN);
      SocketPriorityTag priority;
      priority.SetPriority(PriorityOf(type, frame + ETHER_HDR_LEN));
      packet->AddPacketTag(priority);
      Mac48Address to;
      to.CopyFrom(frame);
      m_radio->Send(packet, to, type);
    }
  }

  int fd;

 private:
  static constexpr size_t kTypeAt = 2 * ETHER_ADDR_LEN;

  // The top three bits of the TOS byte, or of IPv6's traffic class, as for a radio under Linux.
  static uint8_t PriorityOf(uint16_t type, const uint8_t* header) {
    if (type == ETHERTYPE_IP) return header[1] >> 5;
    return type == ETHERTYPE_IPV6 ? (header[0] & 0x0f) >> 1 : 0;
  }

  void Deliver(Ptr<const Packet> packet, Mac48Address from, Mac48Address to) {
    // The LLC header ends with the Ethernet type, so the addresses go over the rest of it.
    uint8_t frame[ETHER_MAX_LEN];
    constexpr size_t llcAt = ETHER_HDR_LEN - LLC_SNAP_HEADER_LENGTH;
    const size_t length = llcAt + packet->CopyData(frame + llcAt, sizeof frame - llcAt);
    to.CopyTo(frame);
    from.CopyTo(frame + ETHER_ADDR_LEN);
    // An interface that is down takes no frames.
    if (write(fd, frame, length) < 0 && errno != EIO) Check(-1, "tap");
  }

  Ptr<WifiNetDevice> m_radio;
};
