// A routing netlink socket (libmnl), and the attributes of its messages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "headway/net/address.hpp"

struct mnl_socket;
struct nlmsghdr;

namespace headway {

class NetlinkSocket {
 public:
  using Handler = std::function<void(const nlmsghdr&)>;

  enum class Read : std::uint8_t { kMessages, kNothing, kOverrun };

  /// `groups` is a mask of the RTMGRP_ notifications to receive. Throws on failure.
  explicit NetlinkSocket(unsigned groups);

  int descriptor() const;

  /// Reads one datagram of notifications, without waiting.
  Read read(const Handler& handler);

  /// Reads a whole table of every family. Returns false if the table changed meanwhile in a way
  /// that may have hidden entries.
  bool dump(std::uint16_t request, const Handler& handler);

  /// Has Linux resolve or confirm a neighbor, as a packet of its own would.
  void use_neighbor(int ifindex, const IpAddress& address);
  /// Has Linux delete its entry, if it has one.
  void forget_neighbor(int ifindex, const IpAddress& address);

 private:
  /// Returns the error, or 0.
  int change_neighbor(std::uint16_t request, int ifindex, const IpAddress& address);

  std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
  std::vector<char> buffer_;
};

class NetlinkAttributes {
 public:
  explicit NetlinkAttributes(std::span<const std::uint8_t> bytes);
  /// Parses the attributes that follow the family's header in `message`.
  NetlinkAttributes(const nlmsghdr& message, std::size_t header_size);

  bool has(std::uint16_t type) const { return values_.contains(type); }
  /// The attribute's payload, or an empty span if the attribute is absent.
  std::span<const std::uint8_t> bytes(std::uint16_t type) const;
  std::optional<std::uint32_t> number(std::uint16_t type) const;
  std::optional<IpAddress> address(std::uint16_t type) const;
  std::optional<MacAddress> mac(std::uint16_t type) const;

 private:
  std::map<std::uint16_t, std::span<const std::uint8_t>> values_;
};

}  // namespace headway
