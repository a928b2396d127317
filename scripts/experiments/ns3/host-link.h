// The lockstep with the process that runs the engines: one line out, some lines back, while the
// simulated clock stands still. ../lockstep.ts describes the lines.
#pragma once
#include <ns3/packet.h>
#include <ns3/simulator.h>

#include <iostream>
#include <string>
#include <vector>

using namespace ns3;

inline std::string ToHex(Ptr<const Packet> packet) {
  std::vector<uint8_t> bytes(packet->GetSize());
  packet->CopyData(bytes.data(), bytes.size());
  std::string hex;
  for (const uint8_t byte : bytes) {
    hex += "0123456789abcdef"[byte >> 4];
    hex += "0123456789abcdef"[byte & 15];
  }
  return hex;
}

inline Ptr<Packet> FromHex(const std::string& hex) {
  const auto nibble = [](char digit) { return digit <= '9' ? digit - '0' : digit - 'a' + 10; };
  std::vector<uint8_t> bytes(hex.size() / 2);
  for (size_t at = 0; at < bytes.size(); at++) {
    bytes[at] = nibble(hex[2 * at]) << 4 | nibble(hex[2 * at + 1]);
  }
  return Create<Packet>(bytes.data(), bytes.size());
}

template <typename T>
T Read() {
  T value;
  if (std::cin >> value) return value;
  // The host has gone, and has said why if it could.
  std::exit(1);
}

template <typename... Words>
void Write(const Words&... words) {
  const char* gap = "";
  ((std::cout << gap << words, gap = " "), ...);
  std::cout << std::endl;
}
