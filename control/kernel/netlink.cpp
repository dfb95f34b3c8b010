#include "kernel/netlink.hpp"

#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <cerrno>
#include <cstring>
#include <system_error>

#include "base/log.hpp"
#include "base/text.hpp"

namespace headway {
namespace {

constexpr std::size_t kDatagramSize = 65'536;
constexpr int kReceiveQueueSize = 16 << 20;

[[noreturn]] void throw_error(int error) {
  throw std::system_error(error, std::generic_category(), "reading Linux's routes over netlink");
}

template <class Visit>
void for_each_message(const std::vector<char>& buffer, ssize_t size, const Visit& visit) {
  auto left = static_cast<int>(size);
  for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer.data());
       mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
    visit(*message);
  }
}

std::size_t family_header_size(std::uint16_t request) {
  if (request == RTM_GETNEXTHOP) return sizeof(nhmsg);
  return request == RTM_GETLINK ? sizeof(ifinfomsg) : sizeof(rtmsg);
}

int error_in(const nlmsghdr& message) {
  return -static_cast<const nlmsgerr*>(mnl_nlmsg_get_payload(&message))->error;
}

}  // namespace

NetlinkSocket::NetlinkSocket(unsigned groups)
    : socket_(mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC), mnl_socket_close),
      buffer_(kDatagramSize) {
  if (!socket_ || mnl_socket_bind(socket_.get(), groups, MNL_SOCKET_AUTOPID) < 0) {
    throw_error(errno);
  }
  // Best effort: with a small queue there are more overruns, and those are recovered from.
  setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUFFORCE, &kReceiveQueueSize,
             sizeof kReceiveQueueSize);
}

int NetlinkSocket::descriptor() const { return mnl_socket_get_fd(socket_.get()); }

NetlinkSocket::Read NetlinkSocket::read(const Handler& handler) {
  const ssize_t size = recv(descriptor(), buffer_.data(), buffer_.size(), MSG_DONTWAIT);
  if (size < 0 && errno == ENOBUFS) return Read::kOverrun;
  if (size < 0 && errno != EAGAIN && errno != EINTR) throw_error(errno);
  if (size <= 0) return Read::kNothing;
  for_each_message(buffer_, size, handler);
  return Read::kMessages;
}

bool NetlinkSocket::dump(std::uint16_t request, const Handler& handler) {
  nlmsghdr* header = mnl_nlmsg_put_header(buffer_.data());
  header->nlmsg_type = request;
  header->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
  mnl_nlmsg_put_extra_header(header, family_header_size(request));
  if (mnl_socket_sendto(socket_.get(), header, header->nlmsg_len) < 0) throw_error(errno);

  bool done = false;
  bool consistent = true;
  while (!done) {
    const ssize_t size = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
    if (size < 0 && errno != EINTR) throw_error(errno);
    for_each_message(buffer_, size, [&](const nlmsghdr& message) {
      if (message.nlmsg_type == NLMSG_ERROR) throw_error(error_in(message));
      if ((message.nlmsg_flags & NLM_F_DUMP_INTR) != 0) consistent = false;
      done = message.nlmsg_type == NLMSG_DONE;
      if (!done) handler(message);
    });
  }
  return consistent;
}

void NetlinkSocket::use_neighbor(int ifindex, const IpAddress& address) {
  if (const int error = change_neighbor(RTM_NEWNEIGH, ifindex, address); error != 0) {
    log::warn("cannot have Linux resolve {}: {}", address, std::generic_category().message(error));
  }
}

void NetlinkSocket::forget_neighbor(int ifindex, const IpAddress& address) {
  change_neighbor(RTM_DELNEIGH, ifindex, address);
}

int NetlinkSocket::change_neighbor(std::uint16_t request, int ifindex, const IpAddress& address) {
  const bool is_use = request == RTM_NEWNEIGH;
  nlmsghdr* header = mnl_nlmsg_put_header(buffer_.data());
  header->nlmsg_type = request;
  header->nlmsg_flags = is_use ? NLM_F_REQUEST | NLM_F_CREATE : NLM_F_REQUEST;
  auto* neighbor = static_cast<ndmsg*>(mnl_nlmsg_put_extra_header(header, sizeof(ndmsg)));
  neighbor->ndm_family = address.family == Family::kIpv4 ? AF_INET : AF_INET6;
  neighbor->ndm_ifindex = ifindex;
  neighbor->ndm_flags = is_use ? NTF_USE : 0;
  mnl_attr_put(header, NDA_DST, address.bytes().size(), address.bytes().data());

  int error = mnl_socket_sendto(socket_.get(), header, header->nlmsg_len) < 0 ? errno : 0;
  // Linux has dealt with the request by now, and answers only if it failed.
  read([&](const nlmsghdr& answer) { error = error_in(answer); });
  return error;
}

NetlinkAttributes::NetlinkAttributes(std::span<const std::uint8_t> bytes) {
  const std::uint8_t* end = bytes.data() + bytes.size();
  for (const auto* attribute = reinterpret_cast<const nlattr*>(bytes.data()); mnl_attr_ok(
           attribute, static_cast<int>(end - reinterpret_cast<const std::uint8_t*>(attribute)));
       attribute = mnl_attr_next(attribute)) {
    values_[mnl_attr_get_type(attribute)] = {
        static_cast<const std::uint8_t*>(mnl_attr_get_payload(attribute)),
        mnl_attr_get_payload_len(attribute)};
  }
}

NetlinkAttributes::NetlinkAttributes(const nlmsghdr& message, std::size_t header_size)
    : NetlinkAttributes(
          {static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload_offset(&message, header_size)),
           static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload_tail(&message))}) {}

std::span<const std::uint8_t> NetlinkAttributes::bytes(std::uint16_t type) const {
  const auto found = values_.find(type);
  return found != values_.end() ? found->second : std::span<const std::uint8_t>{};
}

std::optional<std::uint32_t> NetlinkAttributes::number(std::uint16_t type) const {
  std::uint32_t value = 0;
  if (bytes(type).size() != sizeof value) return std::nullopt;
  std::memcpy(&value, bytes(type).data(), sizeof value);
  return value;
}

std::optional<IpAddress> NetlinkAttributes::address(std::uint16_t type) const {
  const auto value = bytes(type);
  if (value.size() != 4 && value.size() != 16) return std::nullopt;
  return IpAddress::of(value);
}

std::optional<MacAddress> NetlinkAttributes::mac(std::uint16_t type) const {
  MacAddress mac;
  if (bytes(type).size() != mac.octets.size()) return std::nullopt;
  std::ranges::copy(bytes(type), mac.octets.begin());
  return mac;
}

}  // namespace headway
