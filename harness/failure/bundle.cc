#include "harness/failure/bundle.h"

#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "checker/formats/text_source.h"
#include "checker/util/escape.h"
#include "checker/util/machine.h"
#include "checker/util/status.h"
#include "checker/util/text.h"
#include "harness/failure/legacy/seeded_bundle.h"
#include "harness/failure/other_bundles.h"
#include "harness/failure/plan_file.h"
#include "harness/failure/report_page.h"
#include "harness/target/registry.h"
#include "harness/util/fatal_signals.h"
#include "harness/util/files.h"

namespace linstress {
namespace {

namespace fs = std::filesystem;

constexpr int kBundleVersion = 2;
constexpr const char* kManifest = "manifest.json";
constexpr const char* kHistory = "history.jsonl";
constexpr const char* kPlanFile = "operations.jsonl";
constexpr const char* kSchedule = "schedule.json";

Json DescribeMachine() {
  utsname system{};
  uname(&system);
  std::ifstream processors("/proc/cpuinfo");
  std::string line;
  while (std::getline(processors, line) && !line.starts_with("model name"))
    continue;
  return {
      {"system", system.sysname},
      {"architecture", system.machine},
      {"processor", line.substr(std::min(line.size(), line.find(": ") + 2))},
      {"processors", AvailableProcessors()}};
}

Json Manifest(const Bundle& bundle) {
  const Failure& failure = bundle.failure;
  Json json = Versioned("bundle", kBundleVersion);
  json["created"] =
      absl::FormatTime("%FT%TZ", absl::Now(), absl::UTCTimeZone());
  json["target"] = bundle.target;
  if (bundle.free_form) json["free_form"] = true;
  if (const std::optional<Invocation>& invocation = bundle.invocation) {
    json["invocation"] = {{"program", invocation->program},
                          {"arguments", invocation->arguments},
                          {"folder", invocation->folder}};
  }
  json["seed"] = bundle.seed;
  json["kind"] = Name(failure.kind);
  json["summary"] = failure.summary;
  if (!failure.hints.empty()) json["hints"] = failure.hints;
  DescribeCauses(failure, json);
  json["lines"] = ToJson(LinesOf(failure));
  if (failure.round) {
    json["round"] = *failure.round;
    json["rounds_taken"] = failure.rounds_taken;
  }
  json["operations"] = failure.history.operations().size();
  json["has_schedule"] = failure.recording.has_value();
  json["scenario"] = ToJson(failure.scenario.value_or(bundle.scenario));
  json["build"] = {{"linstress", Version()},
#ifdef __clang__
                   {"compiler", __VERSION__},
#else
                   {"compiler", "GCC " __VERSION__},
#endif
                   {"sanitizer", kSanitized}};
  json["machine"] = DescribeMachine();
  return json;
}

std::string StacksOf(const Failure& failure) {
  return failure.stacks.empty() && failure.recording ? failure.recording->stacks
                                                     : failure.stacks;
}

// What changes when a schedule is pinned. The manifest goes last.
absl::Status WriteFindings(const Bundle& bundle, const Json& manifest,
                           const fs::path& folder) {
  if (bundle.failure.recording) {
    RETURN_IF_ERROR(WriteFile(folder / kSchedule,
                              Pretty(ToJson(*bundle.failure.recording))));
  }
  RETURN_IF_ERROR(
      WriteFile(folder / "witness.txt", FormatFailure(bundle.failure)));
  RETURN_IF_ERROR(WriteFile(folder / "report.html", ReportPage(bundle)));
  return WriteFile(folder / kManifest, Pretty(manifest));
}

absl::Status ReadInvocation(const Json& json, Invocation& invocation) {
  Fields fields(json);
  fields.Require({"program", "arguments", "folder"});
  fields.Get("program", invocation.program);
  fields.Get("arguments", invocation.arguments);
  fields.Get("folder", invocation.folder);
  return fields.status();
}

absl::Status ReadRecordedHistory(const fs::path& file, uint64_t operations,
                                 const Target* unregistered, Failure& failure) {
  if (operations == 0) return absl::OkStatus();
  ReadOptions options{
      .model = nullptr, .other_models = TargetModels(), .logged = true};
  options.other_models.push_back(FreeFormModel());
  if (unregistered != nullptr)
    options.other_models.push_back(unregistered->model);
  ASSIGN_OR_RETURN(failure.history, ReadHistory(file, options));
  if (failure.history.operations().size() == operations)
    return absl::OkStatus();
  return Invalid("it has ",
                 Count(failure.history.operations().size(), "operation"),
                 ", and the manifest says ", WithCommas(operations));
}

// A bundle that was read has its plan in its scenario, not in its failure.
absl::StatusOr<std::string> PlanText(const Bundle& bundle) {
  const Failure& failure = bundle.failure;
  if (failure.plan) return FormatPlan(*failure.plan, failure.history.model());
  if (!bundle.scenario.stored_plan)
    return absl::InternalError("the failure lacks its round's operations");
  ASSIGN_OR_RETURN(const Target* target, FindTarget(bundle.target));
  ASSIGN_OR_RETURN(const RoundPlan plan, bundle.scenario.stored_plan(*target));
  return FormatPlan(plan, *target->model);
}

bool LooksLikeBundle(const fs::path& folder) {
  return Exists(folder / kManifest) ||
         (Exists(folder / kHistory) && Exists(folder / "witness.txt"));
}

}  // namespace

absl::StatusOr<fs::path> WriteBundle(const Bundle& bundle,
                                     const fs::path& out) {
  RETURN_IF_ERROR(MakeFolder(out));
  const std::string name = absl::StrCat("failure-", bundle.seed);
  const fs::path draft = out / absl::StrCat(".", name, ".", getpid(), ".part");
  std::error_code error;
  const absl::Cleanup remover = [&] { fs::remove_all(draft, error); };

  std::ostringstream history;
  WriteHistory(bundle.failure.history, history);
  RETURN_IF_ERROR(WriteFile(draft / kHistory, history.str()));
  if (bundle.from_real_threads()) {
    ASSIGN_OR_RETURN(const std::string plan, PlanText(bundle));
    RETURN_IF_ERROR(WriteFile(draft / kPlanFile, plan));
  }
  if (const std::string stacks = StacksOf(bundle.failure); !stacks.empty())
    RETURN_IF_ERROR(WriteFile(draft / "stacks.txt", stacks));
  if (!bundle.failure.output.empty())
    RETURN_IF_ERROR(WriteFile(draft / "output.txt", bundle.failure.output));
  RETURN_IF_ERROR(WriteFindings(bundle, Manifest(bundle), draft));
  for (int copy = 1;; ++copy) {
    fs::path folder = out / (copy == 1 ? name : absl::StrCat(name, "-", copy));
    if (Exists(folder)) continue;
    // If another process got there first, its folder is not empty, and stays.
    fs::rename(draft, folder, error);
    if (!error) return folder;
    if (!Exists(folder)) {
      return absl::UnavailableError(absl::StrCat(
          "cannot write ", folder.string(), ": ", error.message()));
    }
  }
}

absl::Status AddSchedule(const Bundle& bundle, const fs::path& folder) {
  const std::string path = folder / kManifest;
  ASSIGN_OR_RETURN(Json manifest, At(path, ReadJsonFile(path)));
  manifest["has_schedule"] = bundle.failure.recording.has_value();
  DescribeCauses(bundle.failure, manifest);
  manifest["lines"] = ToJson(LinesOf(bundle.failure));
  return WriteFindings(bundle, manifest, folder);
}

absl::StatusOr<std::string> ReadBundlesTarget(const fs::path& folder) {
  const std::string path = folder / kManifest;
  ASSIGN_OR_RETURN(const Json manifest, At(path, ReadJsonFile(path)));
  std::string target;
  Fields fields(manifest);
  fields.Require({"target"});
  fields.Get("target", target);
  RETURN_IF_ERROR(At(path, fields.status()));
  return target;
}

std::vector<SourceLine> ReadBundlesLines(const fs::path& folder) {
  return SourceLinesIn(ReadJsonFile(folder / kManifest).value_or(Json()));
}

absl::StatusOr<Bundle> ReadBundle(const fs::path& folder,
                                  const Target* unregistered) {
  const std::string manifest_path = folder / kManifest;
  ASSIGN_OR_RETURN(const Json manifest,
                   At(manifest_path, ReadJsonFile(manifest_path)));
  Bundle bundle;
  Failure& failure = bundle.failure;
  uint64_t operations = 0;
  bool has_schedule = false;
  Fields fields(manifest);
  fields.Require({"format", "version"});
  fields.Format("bundle", kBundleVersion);
  fields.Require(
      {"target", "seed", "kind", "operations", "has_schedule", "scenario"});
  fields.Get("target", bundle.target);
  fields.Get("free_form", bundle.free_form);
  if (const Json* invocation = fields.Find("invocation"))
    fields.Check("invocation",
                 ReadInvocation(*invocation, bundle.invocation.emplace()));
  fields.Get("seed", bundle.seed);
  fields.Get("kind", failure.kind, FailureKindNames());
  fields.Get("summary", failure.summary);
  fields.Get("hints", failure.hints);
  fields.Get("label", failure.label);
  fields.Get("round", failure.round);
  fields.Get("rounds_taken", failure.rounds_taken);
  fields.Get("operations", operations);
  fields.Get("has_schedule", has_schedule);
  if (const Json* scenario = fields.Find("scenario")) {
    fields.Take("scenario", ScenarioFromJson(*scenario, folder),
                bundle.scenario);
  }
  RETURN_IF_ERROR(At(manifest_path, fields.status()));
  RETURN_IF_ERROR(At(manifest_path, legacy::UpgradeBundle(manifest, bundle)));
  if (bundle.from_real_threads() && !bundle.scenario.stored_plan) {
    const std::string path = folder / kPlanFile;
    ASSIGN_OR_RETURN(const std::string text, At(path, ReadTextFile(path)));
    ASSIGN_OR_RETURN(bundle.scenario.stored_plan, At(path, ParsePlan(text)));
  }

  const std::string history_path = folder / kHistory;
  RETURN_IF_ERROR(At(history_path, ReadRecordedHistory(history_path, operations,
                                                       unregistered, failure)));
  if (failure.kind == FailureKind::kNonLinearizable &&
      !AddWitness(failure).ok()) {
    return At(history_path, Invalid("the manifest calls it non-linearizable, "
                                    "and checking it does not"));
  }
  if (failure.round) failure.lines = SourceLinesIn(manifest);
  failure.stacks = ReadTextFile(folder / "stacks.txt").value_or("");
  failure.output = ReadTextFile(folder / "output.txt").value_or("");
  if (has_schedule) {
    const std::string path = folder / kSchedule;
    ASSIGN_OR_RETURN(const Json schedule, At(path, ReadJsonFile(path)));
    ASSIGN_OR_RETURN(failure.recording, At(path, RecordingFromJson(schedule)));
  }
  return bundle;
}

absl::StatusOr<std::vector<fs::path>> FindBundles(const fs::path& path) {
  if (path.filename() == kManifest) return std::vector{path.parent_path()};
  if (LooksLikeBundle(path)) return std::vector{path};
  ASSIGN_OR_RETURN(std::vector<fs::path> found,
                   FindFolders(path, LooksLikeBundle));
  if (found.empty())
    return Invalid(path.string(),
                   ": no bundle here: none of its folders has a ", kManifest);
  return found;
}

std::string ReplayCommandLine(const std::string& program,
                              const fs::path& bundle) {
  return Printable(
      absl::StrCat(ShellWord(program), " replay ", ShellWord(bundle)),
      SIZE_MAX);
}

const char* Version() { return LINSTRESS_VERSION; }

}  // namespace linstress
