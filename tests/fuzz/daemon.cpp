#include "daemon.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <nlohmann/json.hpp>
#include <ranges>

#include "bgp/wire/rules.hpp"
#include "config/files.hpp"
#include "stages/simulate.hpp"

namespace headway::test {
namespace {

constexpr std::string_view kDaemonConfig = R"(
[dataplane]
flows = 64
[cats]
metrics_prefix = "2001:db8:ff::/48"
[bgp]
asn = 65000
router_id = "192.0.2.1"
listen = ["[::1]:1790", "127.0.0.1:1790"]
[[bgp.peer]]
address = "::1"
asn = 65000
passive = true
[[bgp.peer]]
address = "127.0.0.1"
asn = 65001
passive = true
schedule_format = "06"
missing_target = "accept"
zero_weight = "accept"
unknown_sub_tlvs = "accept"
transitive_metadata = "accept"
)";

/// It is in "headend.toml" too, for a reload.
Config configure(const Scratch& folder) {
  const std::string paths = fmt::format("control_socket = '{}'\nstate_dir = '{}'\n",
                                        (folder / "control").string(), (folder / "state").string());
  std::string text(kBaseConfig);
  text.insert(text.find("[[port]]"), paths)
      .append(kDaemonConfig)
      .append(steered("compress = true"));
  save_file(folder / "headend.toml", bytes_of(text));
  return parse_config(text, "fuzz", headend_file(bgp::kWireRules)).value();
}

template <class Address>
Descriptor connect_to(int family, const Address& address) {
  Descriptor client(checked(socket(family, SOCK_STREAM, 0), "opening a socket"));
  checked(connect(client.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
          "connecting");
  return client;
}

}  // namespace

Scratch::Scratch() {
  std::string name = std::filesystem::temp_directory_path() / "headway-fuzz-XXXXXX";
  require(mkdtemp(name.data()) != nullptr, "making a folder");
  path_ = name;
}

Scratch::~Scratch() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

/// The tables and the folder outlast each daemon, because they take long to make.
struct FuzzedDaemon::Ground : PortFilter {
  Ground() { rig.fib.attach(*this); }

  void assign(TableId /*id*/, TableKind table, const Prefix& prefix, FibResult result) override {
    if (result != FibResult{}) assigned.emplace(table, prefix);
  }
  void set_mac(PortIndex /*port*/, const MacAddress& /*mac*/) override {}

  DataplaneRig& emptied() {
    for (const auto& [table, prefix] : std::exchange(assigned, {})) {
      rig.fib.assign(kDefaultTable, table, prefix, {});
    }
    rig.fib.publish(kDefaultTable, std::shared_ptr<const Classifier>());
    rig.fib.reclaim();
    return rig;
  }

  Scratch folder;
  DataplaneRig rig{configure(folder)};
  std::set<std::pair<TableKind, Prefix>> assigned;
};

FuzzedDaemon::Ground& FuzzedDaemon::ground() {
  static Ground made;
  return made;
}

FuzzedDaemon::FuzzedDaemon()
    : rig_(ground().emptied()),
      sessions_(std::make_shared<TraceSessions>(rig_.rcu, 1)),
      resources_(loop_, *this, rig_.config),
      control_(loop_, *this, ground().folder / "headend.toml", rig_.config, resources_,
               {rig_.ports(), rig_.fib, rig_.counters, rig_.requests, *this, *this}) {
  control_.serve();
}

std::filesystem::path FuzzedDaemon::clear_state() {
  const std::filesystem::path folder = ground().folder / "state";
  std::filesystem::remove_all(folder);
  std::filesystem::create_directory(folder);
  return folder / "state.db";
}

FuzzedDaemon& FuzzedDaemon::shared() {
  // It has to outlive the daemon.
  ground();
  static std::unique_ptr<FuzzedDaemon> current;
  static unsigned uses = 0;
  if (uses++ % 256 == 0) {
    current.reset();
    clear_state();
    current = std::make_unique<FuzzedDaemon>();
  }
  return *current;
}

Descriptor FuzzedDaemon::call_as_peer(bool is_external) {
  const in_port_t port = htons(1790);
  Descriptor peer =
      is_external ? connect_to(AF_INET, sockaddr_in{AF_INET, port, {htonl(INADDR_LOOPBACK)}, {}})
                  : connect_to(AF_INET6, sockaddr_in6{AF_INET6, port, 0, in6addr_loopback, 0});
  // Closing then sends a reset, and leaves no port in TIME-WAIT.
  const linger at_once{1, 0};
  setsockopt(peer.get(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
  return peer;
}

void FuzzedDaemon::settle() {
  // An accept, a read for each 4 KiB, and the compiler.
  constexpr int kTurns = 8;
  for (int turn = 0; turn < kTurns; ++turn) {
    loop_.post([this] { loop_.stop(); });
    loop_.run();
  }
}

void FuzzedDaemon::ask(std::string_view requests) {
  sockaddr_un address{AF_UNIX, {}};
  rig_.config.control_socket.copy(address.sun_path, sizeof address.sun_path - 1);
  const Descriptor client = connect_to(AF_UNIX, address);
  send(client.get(), requests.data(), requests.size(), MSG_DONTWAIT);
  shutdown(client.get(), SHUT_WR);

  std::string replies;
  const ReadWatcher watcher(loop_, client.get(), [&] {
    std::array<char, 4096> chunk;
    ssize_t size = 0;
    while ((size = recv(client.get(), chunk.data(), chunk.size(), MSG_DONTWAIT)) > 0) {
      replies.append(chunk.data(), static_cast<std::size_t>(size));
    }
    if (size == 0 || errno != EAGAIN) loop_.stop();
  });
  loop_.run();
  require(replies.empty() || replies.back() == '\n', "a reply is cut short");
  for (const auto line : std::views::split(replies, '\n')) {
    require(line.empty() || nlohmann::json::accept(line.begin(), line.end()),
            "a reply is not JSON");
  }
}

void FuzzedDaemon::forward_some() {
  static const std::vector<Bytes> kFrames = {
      make_frame(ipv6_flow()),
      make_frame(ipv4_flow()),
      make_frame({address("2001:db8:5e::1")}),
      make_frame({address("2001:db8:7::1")}),
      make_frame({.destination = address("10.0.0.1"), .payload = 1470}),
      tunnel({"fc00:0:a:b5::", "fc00:0:2::"}, make_frame(ipv6_flow()))};
  rig_.in_port = 1;
  // In the seeds' windows, before them, and far outside any stretch.
  for (const Instant time : {kMonday + 15s, kMonday, kEpoch + kForever / 2}) {
    rig_.send_all(kFrames, time);
  }
}

void FuzzedDaemon::show_all() {
  std::string requests;
  for (const char* method :
       {"show.policies", "show.services", "show.routes", "show.bgp", "show.sids", "timeline"}) {
    requests += fmt::format(R"({{"jsonrpc": "2.0", "id": 1, "method": "{}"}})"
                            "\n",
                            method);
  }
  ask(requests);
}

PacketTrace FuzzedDaemon::explain(const PacketKey& packet, PortIndex port, Now when,
                                  bool as_new_flow) {
  return simulate(packet, port, when, rig_.config.dataplane, rig_.fib,
                  as_new_flow ? std::span<FlowTable>() : rig_.states.flow_tables(),
                  DataplaneRig::pool());
}

}  // namespace headway::test
