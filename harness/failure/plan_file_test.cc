#include "harness/failure/plan_file.h"

#include "absl/strings/str_replace.h"
#include "harness/testing/support.h"

namespace linstress {
namespace {

constexpr const char* kPlanOfAMap =
    R"({"format":"linstress-operations","version":1,"threads":2,"operations":2}
{"thread":"prefill","op":"put","key":-3,"arguments":[9223372036854775807]}
{"thread":1,"op":"get","key":4}
)";

TEST(PlanFileTest, SurvivesReadingAndWriting) {
  const Target map = WithEveryOperation("map");
  EXPECT_EQ(FormatPlan(ParsePlan(kPlanOfAMap).value()(map).value(), *map.model),
            kPlanOfAMap);
  EXPECT_EQ(
      ErrorOf(ParsePlan(kPlanOfAMap).value()(WithEveryOperation("stack"))),
      "the model has no operation \"put\"");
}

TEST(PlanFileTest, TellsOperationsOfOneNameApart) {
  const Target target = TargetOf<int, Itself>("twice")
                            .On("poke", [](int&) {})
                            .On("poke", [](int&, int64_t, int64_t) {});
  Operation op;
  op.kind = 1;
  op.set_argument(0, Value::Int(5));
  op.set_argument(1, Value::Int(6));
  const Operation read = ParsePlan(FormatPlan({{}, {{op}}}, *target.model))
                             .value()(target)
                             ->workers.at(0)
                             .at(0);
  EXPECT_EQ(read.kind, 1);
  EXPECT_EQ(read.argument(1), Value::Int(6));
}

TEST(PlanFileTest, DamageIsNamedByLineAndCause) {
  const std::vector<std::array<std::string, 3>> cases = {
      {kPlanOfAMap, "", "it is empty"},
      {"\"version\":1", "\"version\":2", "line 1: \"version\": 2 is newer"},
      {"\"operations\":2", "\"operations\":3", "it has 2 operations"},
      {"\"thread\":1", "\"thread\":2", "line 3: \"thread\" must be"},
      {"\"op\":\"get\"", "\"op\":7", "line 3: \"op\" must be"},
      {"4}", "4", "line 3: it is not a JSON object"},
      {"4}", "4.5}", "line 3: \"key\" takes only whole numbers"},
      {"807]", "808]", "line 2: \"arguments\" takes only whole numbers"},
      {"807]", "807,1,2]", "line 2: \"arguments\" must be a list"}};
  for (const auto& [from, to, cause] : cases) {
    EXPECT_THAT(
        ErrorOf(ParsePlan(absl::StrReplaceAll(kPlanOfAMap, {{from, to}}))),
        testing::HasSubstr(cause));
  }
}

}  // namespace
}  // namespace linstress
