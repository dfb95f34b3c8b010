// A client's stream on the control socket.
#include "daemon.hpp"

namespace headway::test {
namespace {

void fuzz_socket(Input input) {
  FuzzedDaemon& daemon = FuzzedDaemon::shared();
  daemon.ask(text_of(input));
  daemon.forward_some();
}

std::vector<Bytes> socket_seeds() {
  const std::string policy = R"("toml":"[[policy]]\ncolor=100\nendpoint='2001:db8:e::1'\n)";
  const std::string paths =
      R"([[policy.path]]\nschedule={start=1799049610,duration=5,every=9}\n)"
      R"(segment_list={segments=['fc00:0:1::']}\nservice={cs_id='2001:db8:5e::1',csci_ids=7}\n)"
      R"([[steer]]\nprefix='10.0.0.0/8'\nports='1-7000'\ncolor=100\nendpoint='2001:db8:e::1'")";
  const std::string metric = R"("service":"2001:db8:5e::1","egress":"2001:db8:e::1")";
  const std::string packet =
      R"("destination":"2001:db8:9::1","source":"2001:db8:1::2","protocol":"udp","port":7,"dscp":"ef","on":"acc")";
  const std::vector<std::pair<std::string, std::string>> calls = {
      {"policy.apply", policy + paths},
      {"policy.delete", policy + '"'},
      {"metric.set",
       metric + R"(,"capability":9,"available":"40%","resource":1,"delay":"2ms","color":"100,7")"},
      {"metric.delete", metric},
      {"show.policies", R"("color":100,"endpoint":"2001:db8:e::1")"},
      {"show.services", ""},
      {"show.routes", R"("prefix":"2001:db8::/32")"},
      {"show.flows", ""},
      {"show.sids", ""},
      {"show.bgp", ""},
      {"show.ports", ""},
      {"show.counters", ""},
      {"show.status", ""},
      {"timeline", R"("from":"2027-01-04T08:00:00Z","to":"+2m")"},
      {"explain", packet + R"(,"at":"+12s")"},
      {"trace", packet},
      {"capture", R"("count":1,"direction":"in")"},
      {"events", ""},
      {"reload", R"("dry_run":false)"},
      {"bgp.refresh", R"("peer":"::1")"},
      {"bgp.reset", R"("peer":"::1")"}};
  const auto request = [](const auto& call) {
    return fmt::format(R"({{"jsonrpc":"2.0","id":1,"method":"{}","params":{{{}}}}})", call.first,
                       call.second);
  };
  std::vector<Bytes> seeds;
  for (const auto& call : calls) {
    seeds.push_back(bytes_of(request(call) + "\n"));
    seeds.push_back(bytes_of(fmt::format("[{},{}]\n", request(calls.front()), request(call))));
  }
  return seeds;
}

}  // namespace

const FuzzTarget kSocketTarget{"socket", fuzz_socket, socket_seeds};

}  // namespace headway::test
