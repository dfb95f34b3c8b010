#include "api/prometheus/exporter.hpp"

#include <prometheus/text_serializer.h>

#include "api/prometheus/scrape.hpp"

namespace headway {
namespace {

constexpr std::size_t kMaxConnections = 16;
constexpr std::size_t kMaxHttpRequest = 16'384;
constexpr std::chrono::seconds kConnectionTimeout{30};

}  // namespace

struct Exporter::HttpConnection {
  HttpConnection(EventLoop& loop, Stream accepted)
      : stream(std::move(accepted)), deadline(loop), next_turn(loop) {}

  Stream stream;
  Timer deadline;
  Timer next_turn;
  std::unique_ptr<Scrape> scrape;
  std::vector<prometheus::MetricFamily> unwritten;
  std::string body;
};

Exporter::Exporter(EventLoop& loop, Listener listener, const ShowContext& context)
    : loop_(loop), context_(context), listener_(std::move(listener)) {
  listener_.listen([this](Stream stream) { accept(std::move(stream)); });
}

Exporter::~Exporter() = default;

void Exporter::accept(Stream stream) {
  // The oldest gives way, so that idle connections cannot keep a scraper out.
  if (connections_.size() == kMaxConnections) connections_.pop_front();
  const auto connection = connections_.insert(
      connections_.end(), std::make_unique<HttpConnection>(loop_, std::move(stream)));
  const auto on_data = [this, connection](std::span<const std::uint8_t> bytes) {
    return read(connection, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  };
  const auto leave = [this, connection] { connections_.erase(connection); };
  (*connection)->deadline.start(kConnectionTimeout, leave);
  (*connection)
      ->stream.start({.on_data = on_data,
                      .on_close = [leave](const std::string&) { leave(); },
                      .max_backlog = 0});
}

// RFC 9112, 2.1 and 3
std::size_t Exporter::read(Position connection, std::string_view request) {
  if (request.size() > kMaxHttpRequest) {
    respond(connection, "431 Request Header Fields Too Large", {});
  } else if (request.find("\r\n\r\n") == std::string_view::npos) {
    return 0;
  } else if (request.starts_with("GET /metrics ") || request.starts_with("GET /metrics?")) {
    (*connection)->stream.pause();
    (*connection)->scrape = std::make_unique<Scrape>(context_);
    collect(connection);
  } else {
    respond(connection, "404 Not Found", "There is only GET /metrics.\n");
  }
  return request.size();
}

void Exporter::collect(Position connection) {
  HttpConnection& job = **connection;
  const bool has_more = work_for(kTurn, [&job] {
    if (job.scrape) {
      if (!job.scrape->step()) job.unwritten = std::exchange(job.scrape, nullptr)->take();
      return true;
    }
    job.body += prometheus::TextSerializer().Serialize({std::move(job.unwritten.back())});
    job.unwritten.pop_back();
    return !job.unwritten.empty();
  });
  if (has_more) return job.next_turn.start({}, [this, connection] { collect(connection); });
  respond(connection, "200 OK", std::move(job.body));
}

void Exporter::respond(Position connection, std::string_view status, std::string body) {
  body.insert(
      0, fmt::format("HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                     "Content-Length: {}\r\nConnection: close\r\n\r\n",
                     status, body.size()));
  Stream& stream = (*connection)->stream;
  stream.pause();
  stream.write(std::move(body));
  stream.when_drained([this, connection] { connections_.erase(connection); });
}

}  // namespace headway
