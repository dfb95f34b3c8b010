// The Prometheus endpoint: one GET on each connection. prometheus-cpp writes the text, but Debian
// builds its web server without IPv6.
#pragma once

#include <list>
#include <memory>

#include "api/scene.hpp"
#include "base/stream.hpp"

namespace headway {

class Exporter {
 public:
  Exporter(EventLoop& loop, Listener listener, const Scene& scene);
  Exporter(const Exporter&) = delete;
  Exporter& operator=(const Exporter&) = delete;
  ~Exporter();

 private:
  struct Visitor;
  using Position = std::list<std::unique_ptr<Visitor>>::iterator;

  void accept(Stream stream);
  std::size_t read(Position visitor, std::string_view request);
  void collect(Position visitor);
  void respond(Position visitor, std::string_view status, std::string body);

  EventLoop& loop_;
  const Scene& scene_;
  Listener listener_;
  /// Oldest first.
  std::list<std::unique_ptr<Visitor>> visitors_;
};

}  // namespace headway
