#include "base/time_text.hpp"
#include "cli/cells.hpp"
#include "cli/render.hpp"
#include "cli/table.hpp"

namespace headway {
namespace {

std::string schedule_text(const Json& schedule) {
  std::string text =
      fmt::format("from {} for {}", cell(schedule, "start"), duration_cell(schedule, "duration"));
  if (!schedule.at("every").is_null()) text += " every " + duration_cell(schedule, "every");
  if (!schedule.at("count").is_null()) text += fmt::format(", {} times", cell(schedule, "count"));
  if (!schedule.at("until").is_null()) text += " until " + cell(schedule, "until");
  return text;
}

std::string state_text(const Json& path) {
  const bool active = path.at("active").get<bool>();
  std::string text = active ? "active" : cell(path, "reason");
  if (!path.at("next_change").is_null()) {
    text += (active ? " until " : "; active from ") + cell(path, "next_change");
  }
  if (!path.at("stale").get<bool>()) return text;
  if (path.at("stale_until").is_null()) return text + "; stale, kept while its peer restarts";
  return text + "; stale, kept until " + cell(path, "stale_until");
}

std::string gap_text(const Json& gap) {
  if (gap.is_null()) return {};
  return fmt::format("  warning: no path from {} {}\n", cell(gap, "from"),
                     gap.at("until").is_null() ? "on" : "until " + cell(gap, "until"));
}

void add_detail(Table& table, const std::string& text) { table.add({"", "", "", "  " + text}); }

void add_list(Table& table, const Json& list) {
  add_detail(table,
             fmt::format("weight {}: {}{}", cell(list, "weight"),
                         cell(list, list.at("labels").empty() ? "segments" : "labels"),
                         list.at("reason").is_null() ? "" : " (" + cell(list, "reason") + ")"));
  if (const Json& packed = list.at("packed"); !packed.is_null()) {
    add_detail(table, "  MTU " + cell(list, "mtu") +
                          (packed != list.at("segments") ? ", packed as " + cell(packed) : ""));
  }
  if (!list.at("doubts").empty()) add_detail(table, "  doubtful: " + cell(list, "doubts"));
  if (list.at("delay") != 0) add_detail(table, "  delay " + duration_cell(list, "delay"));
  if (!list.at("probe").is_null()) add_detail(table, "  " + probe_cell(list.at("probe")));
  for (const Json& schedule : list.at("schedules")) {
    add_detail(table, "  " + schedule_text(schedule));
  }
}

void add_path(Table& table, const Json& path) {
  const bool from_peer = !path.at("peer").is_null();

  table.add({path_cell(path), cell(path, "preference"), cell(path, from_peer ? "peer" : "origin"),
             state_text(path)});

  for (const Json& note : path.at("notes")) add_detail(table, "note: " + cell(note));
  for (const Json& sid : path.at("binding_sids")) {
    add_detail(table, sid.at("held").get<bool>() ? "Binding SID " + cell(sid, "sid")
                                                 : "warning: " + cell(sid, "reason"));
  }
  for (const Json& schedule : path.at("schedules")) add_detail(table, schedule_text(schedule));
  for (const Json& service : path.at("services")) {
    const bool has_ids = !service.at("csci_ids").empty();
    add_detail(table, "service " + cell(service, "cs_id") +
                          (has_ids ? " at " + cell(service, "csci_ids") : ""));
  }
  for (const Json& list : path.at("segment_lists")) add_list(table, list);
}

std::string render_policy(const Json& policy) {
  std::string text =
      fmt::format("color {} endpoint {}", cell(policy, "color"), cell(policy, "endpoint"));
  if (!policy.at("name").is_null()) text += " (" + cell(policy, "name") + ")";
  const bool drops = policy.at("state") == "down" && policy.at("drop_upon_invalid").get<bool>();
  text += fmt::format(": {}, {} packets", drops ? "down and dropping" : cell(policy, "state"),
                      cell(policy, "packets"));
  if (policy.at("holding")) text += ", holding";
  if (policy.at("encap") != "full") text += ", " + cell(policy, "encap") + " SRH";
  if (!policy.at("mtu").is_null()) text += ", MTU " + cell(policy, "mtu");
  if (!policy.at("next_change").is_null()) text += ", next change " + cell(policy, "next_change");
  if (policy.at("paths").empty()) return text + "\n  no candidate paths\n";

  Table table({"PATH", "PREFERENCE", "FROM", "STATE"});
  for (const Json& path : policy.at("paths")) add_path(table, path);
  if (const Json& handover = policy.at("handover");
      handover.at("margin") != 0 || handover.at("hold") != 0) {
    text += fmt::format("\n  handover: margin {}, hold {}", duration_cell(handover, "margin"),
                        duration_cell(handover, "hold"));
  }
  if (!policy.at("not_probed").is_null()) {
    text += "\n  warning: not probed: " + cell(policy, "not_probed");
  }
  if (!policy.at("in_use")) text += "\n  note: nothing is steered into it";
  return text + "\n" + gap_text(policy.at("next_gap")) + table.render("  ");
}

}  // namespace

std::string render_policies(const Json& result) {
  std::vector<std::string> blocks;
  for (const Json& policy : result.at("policies")) blocks.push_back(render_policy(policy));
  if (blocks.empty()) blocks.emplace_back("no policies to show\n");

  std::string warnings;
  for (const Json& path : result.at("rejected")) {
    warnings += fmt::format("rejected: color {} endpoint {} #{} from {}: {}\n", cell(path, "color"),
                            cell(path, "endpoint"), cell(path, "discriminator"), cell(path, "peer"),
                            cell(path, "reason"));
  }
  for (const Json& alarm : result.at("alarms")) {
    warnings += "warning: " + cell(alarm, "message") + "\n";
  }
  if (!warnings.empty()) blocks.push_back(warnings);
  return joined(blocks, "\n");
}

}  // namespace headway
