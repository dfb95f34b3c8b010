// A speaker's output, over TCP on the loopback interface.
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <functional>
#include <map>
#include <memory>

#include "bgp/session/speaker.hpp"
#include "bgp_fixture.hpp"
#include "support/bgp_updates.hpp"

namespace headway::test {
namespace {

/// The preference of each route that a peer has been sent.
struct ReceivedRoutes : bgp::PeerObserver {
  void take(const bgp::Update& update) {
    for (const bgp::RouteId& route : update.withdrawn) preferences.erase(route.nlri);
    for (const bgp::Announcement& route : update.announced) {
      preferences[route.nlri] = update.attributes.metadata.value_or(Metadata{}).preference;
    }
    announcements += update.announced.size();
  }
  bgp::OrReset<> on_update(const bgp::Session& /*session*/, bgp::Update&& update) override {
    take(update);
    return {};
  }

  std::map<bgp::Nlri, std::optional<std::uint32_t>> preferences;
  std::size_t announcements = 0;
};

class SpeakerTest : public testing::Test {
 public:
  SpeakerTest() = default;
  SpeakerTest(const SpeakerTest&) = delete;
  SpeakerTest& operator=(const SpeakerTest&) = delete;
  ~SpeakerTest() override {
    if (client_ >= 0) close(client_);
  }

 protected:
  /// Many times what the sockets and one batch of output hold.
  static constexpr std::uint32_t kRoutes = 6000;

  static bgp::Settings settings_of(const char* router_id, const bgp::PeerSettings& peer) {
    return {.asn = 65000, .router_id = address(router_id), .peers = {peer}, .announces = true};
  }

  static void shrink_buffers(int socket) {
    constexpr int kSize = 4096;
    for (const int option : {SO_SNDBUF, SO_RCVBUF}) {
      ASSERT_EQ(setsockopt(socket, SOL_SOCKET, option, &kSize, sizeof kSize), 0);
    }
  }

  /// Starts a passive speaker with a table, on a free port.
  void start(Duration (*send_hold_time)(Duration) = bgp::default_send_hold_time) {
    settings_.listen = {{loopback, 0}};
    std::vector<Listener> listeners = bgp::Speaker::bind(loop, settings_);
    shrink_buffers(listeners.at(0).descriptor());
    socklen_t size = sizeof listening;
    ASSERT_EQ(
        getsockname(listeners[0].descriptor(), reinterpret_cast<sockaddr*>(&listening), &size), 0);
    speaker = std::make_unique<bgp::Speaker>(loop, settings_, received, send_hold_time);
    speaker->exports().replace(host_routes(0, kRoutes));
    speaker->start(std::move(listeners));
  }

  /// Establishes a session, whose input stays unread until read_into() is called.
  void call() {
    client_ = socket(AF_INET, SOCK_STREAM, 0);
    shrink_buffers(client_);
    ASSERT_EQ(connect(client_, reinterpret_cast<const sockaddr*>(&listening), sizeof listening), 0);
    const bgp::FamilySet families = {bgp::RouteFamily::kIpv6Unicast};
    const bgp::Capabilities offered{
        .families = families, .four_octet_as = true, .metadata = families, .route_refresh = true};
    say(bgp::encode({65000, 90s, address("192.0.2.100"), offered}, {}));
    say(bgp::frame(bgp::MessageType::kKeepalive, {}));
    ASSERT_TRUE(run_until([this] { return peer().times_established() == 1; }));
  }

  void say(const Bytes& message) const {
    ASSERT_EQ(send(client_, message.data(), message.size(), MSG_NOSIGNAL), std::ssize(message));
  }

  /// Takes what has arrived, without waiting.
  void read_into(ReceivedRoutes& routes) {
    std::array<std::uint8_t, 4096> chunk{};
    for (ssize_t size = 0; (size = recv(client_, chunk.data(), chunk.size(), MSG_DONTWAIT)) > 0;) {
      input_.insert(input_.end(), chunk.begin(), chunk.begin() + size);
    }
    while (const auto message = bgp::next_message(input_).value()) {
      if (message->type == bgp::MessageType::kUpdate) {
        routes.take(bgp::decode_update(message->body, decoder_.context).value());
      }
      input_.erase(input_.begin(), input_.begin() + std::ssize(message->body) + bgp::kHeaderSize);
    }
  }

  /// Returns false if the condition has not come true within a minute.
  bool run_until(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + 1min;
    Timer pause(loop);
    while (!condition()) {
      if (std::chrono::steady_clock::now() > deadline) return false;
      pause.start(1ms, [this] { loop.stop(); });
      loop.run();
    }
    return true;
  }

  const bgp::Peer& peer() const { return speaker->peers().at(loopback); }

  const IpAddress loopback = address("127.0.0.1");
  EventLoop loop;
  sockaddr_in listening{};
  ReceivedRoutes received;

 private:
  bgp::Settings settings_ =
      settings_of("192.0.2.1", {.address = loopback, .asn = 65000, .passive = true});
  TestSession decoder_;
  int client_ = -1;
  Bytes input_;

 protected:
  std::unique_ptr<bgp::Speaker> speaker;
};

TEST_F(SpeakerTest, APeerThatReadsLateGetsTheLatestTableAndOneRefresh) {
  start();
  call();
  constexpr std::uint32_t kRounds = 6;
  for (std::uint32_t round = 2; round <= kRounds; ++round) {
    const auto [first, preference] = std::pair(round, round);
    speaker->exports().replace(host_routes(first, kRoutes, preference));
    say(bgp::encode_route_refresh(bgp::RouteFamily::kIpv6Unicast, {}));
    // The speaker has dealt with the refresh once it has taken the route that follows it.
    const auto marker = *host_routes(round, 1).begin();
    say(encode_announcement(marker.first, marker.second, TestSession().context).value());
    ASSERT_TRUE(run_until([&] { return received.preferences.contains(marker.first.nlri); }));
  }

  ReceivedRoutes late;
  const auto read_until = [&](const std::function<bool()>& condition) {
    return run_until([&] {
      read_into(late);
      return condition();
    });
  };
  ASSERT_TRUE(read_until([&] { return late.announcements > 2 * std::size_t{kRoutes}; }));
  // Withdrawals go last, so nothing is left to send once this one has arrived.
  const bgp::RouteId last = host_routes(kRounds, 1).begin()->first;
  speaker->exports().erase(last);
  speaker->exports().commit();
  ASSERT_TRUE(read_until([&] { return !late.preferences.contains(last.nlri); }));

  EXPECT_EQ(late.preferences.size(), kRoutes - 1);
  EXPECT_THAT(late.preferences, testing::Each(testing::Pair(testing::_, kRounds)));
  EXPECT_LT(late.announcements, 2.5 * kRoutes) << "one batch, the latest table, and one refresh";
}

TEST_F(SpeakerTest, TheSendHoldTimerDropsAPeerThatDoesNotRead) {
  start([](Duration) -> Duration { return 100ms; });
  call();
  ASSERT_TRUE(run_until([this] { return peer().established() == nullptr; }));
  EXPECT_THAT(peer().last_error(), testing::StartsWith("sent 8/0 send hold timer expired"));
}

TEST(SendHoldTime, IsTheGreaterOfEightMinutesAndTwiceTheHoldTime) {
  EXPECT_EQ(bgp::default_send_hold_time(90s), 8min);
  EXPECT_EQ(bgp::default_send_hold_time(5min), 10min);
  EXPECT_EQ(bgp::default_send_hold_time(0s), 0s);
}

TEST_F(SpeakerTest, TwoSpeakersSendEachOtherATableAtOnce) {
  start();
  const bgp::Settings settings = settings_of(
      "192.0.2.2", {.address = loopback, .asn = 65000, .port = ntohs(listening.sin_port)});
  ReceivedRoutes other_received;
  bgp::Speaker other(loop, settings, other_received);
  other.exports().replace(host_routes(kRoutes, kRoutes));
  other.start({});
  EXPECT_TRUE(run_until([&] {
    return received.preferences.size() == kRoutes && other_received.preferences.size() == kRoutes;
  }));
}

}  // namespace
}  // namespace headway::test
