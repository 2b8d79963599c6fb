#include "harness/verify/search_record.h"

#include <algorithm>
#include <climits>
#include <nlohmann/json.hpp>
#include <vector>

#include "checker/util/status.h"
#include "harness/failure/recording.h"
#include "harness/util/files.h"
#include "harness/util/json.h"
#include "harness/verify/work_queue.h"

namespace linstress {
namespace {

// Each of these three calls `visit` with the name of each plain field, and the
// field.
template <typename Pass, typename Visitor>
void VisitPass(Pass& pass, const Visitor& visit) {
  visit("programs", pass.programs);
  visit("executions", pass.executions);
  visit("blocked", pass.blocked);
  visit("operations", pass.operations);
  Encounters::ForEach([&](const char* name, bool Encounters::*field) {
    visit(name, pass.met.*field);
  });
  visit("waiting_site", pass.waiting_site);
}

template <typename Size, typename Visitor>
void VisitSize(Size& size, const Visitor& visit) {
  visit("space", size.programs);
  visit("threads", size.size.threads);
  visit("operations", size.size.operations);
  visit("keys", size.size.keys);
  visit("sys_operations", size.size.background_steps);
}

template <typename Record, typename Visitor>
void VisitRecord(Record& record, const Visitor& visit) {
  visit("target", record.target);
  visit("scenario", record.scenario);
  visit("settings", record.settings);
  visit("code", record.code);
  visit("given_size", record.has_given_size);
  visit("shard", record.shard);
  visit("shards", record.shards);
  visit("stopped", record.stopped);
  visit("over", record.over);
  visit("obstacle", record.obstacle);
  visit("warnings", record.state.warnings);
  visit("instrumented", record.state.instrumented);
  visit("isolates", record.state.isolates);
  visit("wakes_loops", record.state.wakes_loops);
  visit("reusing", record.state.is_reusing);
  visit("next_program", record.state.next_body);
}

auto WriterTo(Json& json) {
  return [&json](const char* name, const auto& value) { json[name] = value; };
}

// A field that was left out would change what counts as done.
auto ReaderOf(Fields& fields) {
  return [&fields]<typename T>(const char* name, T& value) {
    fields.Require({name});
    if constexpr (std::is_same_v<T, int>) {
      fields.Get(name, value, 0, INT_MAX);
    } else {
      fields.Get(name, value);
    }
  };
}

Json SizeToJson(const SizeTotals& size) {
  Json json;
  VisitSize(size, WriterTo(json));
  VisitPass(size.fresh, WriterTo(json["fresh"]));
  VisitPass(size.reusing, WriterTo(json["reusing"]));
  return json;
}

absl::Status ReadSize(const Json& json, SizeTotals& size) {
  Fields fields(json);
  VisitSize(size, ReaderOf(fields));
  fields.Require({"fresh", "reusing"});
  RETURN_IF_ERROR(fields.status());
  for (const auto& [name, pass] :
       {std::pair("fresh", &size.fresh), {"reusing", &size.reusing}}) {
    Fields its(*fields.Find(name));
    VisitPass(*pass, ReaderOf(its));
    fields.Check(name, its.status());
  }
  return fields.status();
}

absl::StatusOr<SearchPosition> ReadNumbers(const Json* json) {
  if (json == nullptr || !json->is_array() ||
      !std::all_of(json->begin(), json->end(),
                   [](const Json& one) { return one.is_number_unsigned(); }))
    return Invalid("must be a list of whole numbers");
  return json->get<SearchPosition>();
}

// A piece is its program's number, and then the three numbers of each level.
absl::Status ReadPiece(const Json& json, uint64_t next_body, Piece& piece) {
  ASSIGN_OR_RETURN(const SearchPosition numbers, ReadNumbers(&json));
  bool fits = numbers.size() % 3 == 1 && numbers[0] < next_body &&
              numbers.size() / 3 <= WorkQueue::kMostLevels;
  for (size_t i = 1; fits && i < numbers.size(); i += 3) {
    const bool is_last = i + 3 == numbers.size();
    fits = numbers[i] <= UINT32_MAX && numbers[i + 2] <= numbers[i] &&
           numbers[i + 1] <= numbers[i + 2] && (is_last || numbers[i + 1] > 0);
    piece.levels.push_back({static_cast<uint32_t>(numbers[i]),
                            static_cast<uint32_t>(numbers[i + 1]),
                            static_cast<uint32_t>(numbers[i + 2])});
  }
  if (!fits) return Invalid("is no part of a search");
  piece.body = numbers[0];
  return absl::OkStatus();
}

absl::Status ReadViolation(const Json& json, SearchRecord::Violation& out) {
  Fields fields(json);
  fields.Get("kind", out.kind);
  fields.Get("summary", out.summary);
  fields.Get("bundle", out.bundle);
  fields.Take("position", ReadNumbers(fields.Find("position")), out.position);
  return fields.status();
}

absl::StatusOr<SearchRecord> SearchFromJson(const Json& json) {
  SearchRecord record;
  SearchState& state = record.state;
  Fields fields(json);
  fields.Require({"format", "version"});
  fields.Format("search");
  VisitRecord(record, ReaderOf(fields));
  fields.Require({"memory", "finished", "current", "pieces"});
  fields.Get("shard", record.shard, 1, record.shards);
  fields.Get("memory", record.memory, MemoryModelNames());
  RETURN_IF_ERROR(fields.status());
  for (const Json* size : fields.List("finished"))
    fields.Check("finished", ReadSize(*size, state.finished.emplace_back()));
  fields.Check("current", ReadSize(*fields.Find("current"), state.current));
  for (const Json* piece : fields.List("pieces")) {
    fields.Check("pieces", ReadPiece(*piece, state.next_body,
                                     state.pieces.emplace_back()));
  }
  if (state.pieces.size() > WorkQueue::kMostPieces)
    fields.Check("pieces", Invalid("there are too many"));
  if (const Json* failure = fields.Find("failure"))
    fields.Check("failure",
                 ReadViolation(*failure, record.violation.emplace()));
  RETURN_IF_ERROR(fields.status());
  return record;
}

}  // namespace

absl::StatusOr<SearchRecord> ReadSearch(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const Json json, At(path.string(), ReadJsonFile(path)));
  return At(path.string(), SearchFromJson(json));
}

absl::Status WriteSearch(const SearchRecord& record,
                         const std::filesystem::path& path) {
  Json json = Versioned("search");
  VisitRecord(record, WriterTo(json));
  json["memory"] = Name(record.memory);
  json["finished"] = Json::array();
  json["pieces"] = Json::array();
  for (const SizeTotals& size : record.state.finished)
    json["finished"].push_back(SizeToJson(size));
  json["current"] = SizeToJson(record.state.current);
  for (const Piece& piece : record.state.pieces) {
    SearchPosition numbers = {piece.body};
    for (const Piece::Level& level : piece.levels)
      numbers.insert(numbers.end(), {level.children, level.next, level.end});
    json["pieces"].push_back(numbers);
  }
  if (const auto& violation = record.violation) {
    json["failure"] = {{"kind", violation->kind},
                       {"summary", violation->summary},
                       {"bundle", violation->bundle},
                       {"position", violation->position}};
  }
  return WriteFile(path, Pretty(json));
}

}  // namespace linstress
