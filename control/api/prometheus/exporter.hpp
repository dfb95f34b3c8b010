// The Prometheus endpoint: one GET on each connection. prometheus-cpp writes the text, but Debian
// builds its web server without IPv6.
#pragma once

#include <list>
#include <memory>

#include "api/show/show_context.hpp"
#include "base/stream.hpp"

namespace headway {

class Exporter {
 public:
  Exporter(EventLoop& loop, Listener listener, const ShowContext& context);
  Exporter(const Exporter&) = delete;
  Exporter& operator=(const Exporter&) = delete;
  ~Exporter();

 private:
  struct HttpConnection;
  using Position = std::list<std::unique_ptr<HttpConnection>>::iterator;

  void accept(Stream stream);
  std::size_t read(Position connection, std::string_view request);
  void collect(Position connection);
  void respond(Position connection, std::string_view status, std::string body);

  EventLoop& loop_;
  const ShowContext& context_;
  Listener listener_;
  /// Oldest first.
  std::list<std::unique_ptr<HttpConnection>> connections_;
};

}  // namespace headway
