#include "compile/fib/classifier_builder.hpp"

#include <algorithm>

namespace headway {
namespace {

template <class Value>
class FieldBuilder {
 public:
  explicit FieldBuilder(std::size_t rules) : depths_(rules) {}

  /// The rule matches from `first` to `last`, which may be the highest value.
  void add(std::size_t rule, Value first, Value last) {
    edges_.push_back({first, rule, 1});
    if (last != ~Value{0}) edges_.push_back({last + 1, rule, -1});
  }
  void add_any(std::size_t rule) { add(rule, 0, ~Value{0}); }

  Classifier::Field<Value> build(std::size_t words) {
    std::ranges::sort(edges_, {}, &Edge::value);
    Classifier::Field<Value> field{{0}, {}};
    std::vector<std::uint64_t> row(words);
    for (const auto& [value, rule, step] : edges_) {
      if (value != field.starts.back()) {
        field.rows.insert(field.rows.end(), row.begin(), row.end());
        field.starts.push_back(value);
      }
      // A rule's own ranges may overlap.
      const std::uint64_t bit = std::uint64_t{1} << rule % 64;
      depths_[rule] += step;
      row[rule / 64] = depths_[rule] > 0 ? row[rule / 64] | bit : row[rule / 64] & ~bit;
    }
    field.rows.insert(field.rows.end(), row.begin(), row.end());
    return field;
  }

 private:
  struct Edge {
    Value value;
    std::size_t rule;
    int step;
  };

  std::vector<Edge> edges_;
  std::vector<int> depths_;
};

void add_prefix(FieldBuilder<AddressBits>& field, std::size_t rule, const Prefix& prefix) {
  const AddressBits first = to_bits({prefix.address.octets});
  field.add(rule, first, first | bits_after(~AddressBits{0}, prefix.length));
}

void add_ports(FieldBuilder<std::uint32_t>& field, std::size_t rule,
               std::span<const PortRange> ranges) {
  if (ranges.empty()) field.add_any(rule);
  for (const auto& [first, last] : ranges) field.add(rule, first, last);
}

}  // namespace

std::shared_ptr<const Classifier> build_classifier(std::span<const FlowRule> rules) {
  if (rules.empty()) return nullptr;
  FieldBuilder<AddressBits> destination(rules.size());
  FieldBuilder<AddressBits> source(rules.size());
  FieldBuilder<std::uint32_t> protocol(rules.size());
  FieldBuilder<std::uint32_t> destination_port(rules.size());
  FieldBuilder<std::uint32_t> source_port(rules.size());
  FieldBuilder<std::uint32_t> dscp(rules.size());
  auto built = std::make_shared<Classifier>();
  for (std::size_t i = 0; i < rules.size(); ++i) {
    const FlowMatch& match = rules[i].steer.match;
    built->results.push_back(rules[i].result);
    add_prefix(destination, i, match.destination);
    add_prefix(source, i, match.source.value_or(Prefix{}));
    protocol.add(i, match.traffic.protocol.value_or(0), match.traffic.protocol.value_or(UINT8_MAX));
    add_ports(destination_port, i, match.traffic.ports);
    add_ports(source_port, i, match.source_ports);
    const auto of = std::bind_front(Classifier::family_and_dscp, match.destination.address.family);
    if (match.dscps.empty()) dscp.add(i, of(0U), of(63U));
    for (const std::uint8_t value : match.dscps) dscp.add(i, of(value), of(value));
  }

  const std::size_t words = built->words();
  built->destination = destination.build(words);
  built->source = source.build(words);
  built->protocol = protocol.build(words);
  built->destination_port = destination_port.build(words);
  built->source_port = source_port.build(words);
  built->dscp = dscp.build(words);
  return built;
}

}  // namespace headway
