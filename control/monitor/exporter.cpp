#include "monitor/exporter.hpp"

#include <prometheus/text_serializer.h>

#include "monitor/scrape.hpp"

namespace headway {
namespace {

constexpr std::size_t kMaxVisitors = 16;
constexpr std::size_t kMaxHttpRequest = 16'384;
constexpr std::chrono::seconds kVisitorPatience{30};

}  // namespace

struct Exporter::Visitor {
  Visitor(EventLoop& loop, Stream accepted)
      : stream(std::move(accepted)), deadline(loop), next_turn(loop) {}

  Stream stream;
  Timer deadline;
  Timer next_turn;
  std::unique_ptr<Scrape> scrape;
  std::vector<prometheus::MetricFamily> unwritten;
  std::string body;
};

Exporter::Exporter(EventLoop& loop, Listener listener, const Scene& scene)
    : loop_(loop), scene_(scene), listener_(std::move(listener)) {
  listener_.listen([this](Stream stream) { accept(std::move(stream)); });
}

Exporter::~Exporter() = default;

void Exporter::accept(Stream stream) {
  // The oldest gives way, so that idle connections cannot keep a scraper out.
  if (visitors_.size() == kMaxVisitors) visitors_.pop_front();
  const auto visitor =
      visitors_.insert(visitors_.end(), std::make_unique<Visitor>(loop_, std::move(stream)));
  const auto on_data = [this, visitor](std::span<const std::uint8_t> bytes) {
    return read(visitor, {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  };
  const auto leave = [this, visitor] { visitors_.erase(visitor); };
  (*visitor)->deadline.start(kVisitorPatience, leave);
  (*visitor)->stream.start(
      {.on_data = on_data, .on_close = [leave](const std::string&) { leave(); }, .max_backlog = 0});
}

// RFC 9112, 2.1 and 3
std::size_t Exporter::read(Position visitor, std::string_view request) {
  if (request.size() > kMaxHttpRequest) {
    respond(visitor, "431 Request Header Fields Too Large", {});
  } else if (request.find("\r\n\r\n") == std::string_view::npos) {
    return 0;
  } else if (request.starts_with("GET /metrics ") || request.starts_with("GET /metrics?")) {
    (*visitor)->stream.pause();
    (*visitor)->scrape = std::make_unique<Scrape>(scene_);
    collect(visitor);
  } else {
    respond(visitor, "404 Not Found", "There is only GET /metrics.\n");
  }
  return request.size();
}

void Exporter::collect(Position visitor) {
  Visitor& job = **visitor;
  const bool has_more = work_for(kTurn, [&job] {
    if (job.scrape) {
      if (!job.scrape->step()) job.unwritten = std::exchange(job.scrape, nullptr)->take();
      return true;
    }
    job.body += prometheus::TextSerializer().Serialize({std::move(job.unwritten.back())});
    job.unwritten.pop_back();
    return !job.unwritten.empty();
  });
  if (has_more) return job.next_turn.start({}, [this, visitor] { collect(visitor); });
  respond(visitor, "200 OK", std::move(job.body));
}

void Exporter::respond(Position visitor, std::string_view status, std::string body) {
  body.insert(
      0, fmt::format("HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                     "Content-Length: {}\r\nConnection: close\r\n\r\n",
                     status, body.size()));
  Stream& stream = (*visitor)->stream;
  stream.pause();
  stream.write(std::move(body));
  stream.when_drained([this, visitor] { visitors_.erase(visitor); });
}

}  // namespace headway
