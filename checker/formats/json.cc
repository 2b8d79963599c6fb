#include <simdjson.h>

#include <cmath>
#include <string>

#include "absl/strings/numbers.h"
#include "checker/formats/flat_json.h"
#include "checker/formats/syntax.h"
#include "checker/util/status.h"

namespace linstress {
namespace {

static_assert(TextSource::kPadding >= simdjson::SIMDJSON_PADDING);

using simdjson::dom::element;
using Type = simdjson::dom::element_type;

absl::string_view View(std::string_view text) {
  return {text.data(), text.size()};
}

Datum Convert(element json, History& strings) {
  switch (json.type()) {
    case Type::INT64:
      return {Value::Int(json.get_int64().value_unsafe())};
    case Type::STRING:
      return Datum::Text(View(json.get_string().value_unsafe()), strings);
    case Type::BOOL:
      return {Value::Bool(json.get_bool().value_unsafe())};
    case Type::UINT64:
      return Datum::Text(std::to_string(json.get_uint64().value_unsafe()),
                         strings);
    case Type::DOUBLE:
      return Datum::Real(json.get_double().value_unsafe(), strings);
    case Type::ARRAY: {
      Datum list{.value = {}, .shape = Datum::Shape::kList};
      const simdjson::dom::array items = json.get_array().value_unsafe();
      for (const element item : items)
        list.items.push_back(Convert(item, strings));
      return list;
    }
    case Type::OBJECT: {
      Datum map{.value = {}, .shape = Datum::Shape::kMap};
      const simdjson::dom::object fields = json.get_object().value_unsafe();
      for (const auto [name, item] : fields) {
        map.items.push_back(Datum::Text(View(name), strings));
        map.items.push_back(Convert(item, strings));
      }
      return map;
    }
    default:
      return {Value::Null()};
  }
}

// As much of a value as Entry::UnknownField keeps.
Value Glance(element json) {
  if (json.is_int64()) return Value::Int(json.get_int64().value_unsafe());
  return json.is_string() || json.is_number() ? Value{0, Value::Type::kString}
                                              : Value();
}

// Puts in quotes the numbers that JSON allows and 64 bits do not hold, and the
// NaN and Infinity that Python writes.
std::string QuoteOddNumbers(absl::string_view json) {
  std::string out;
  while (!json.empty()) {
    size_t size = std::max<size_t>(
        1, std::min(json.find_first_of("{}[],:\" \t\n"), json.size()));
    if (json[0] == '"') {
      while (size < json.size() && json[size] != '"')
        size += json[size] == '\\' ? 2 : 1;
      ++size;
    }
    const absl::string_view token = json.substr(0, size);
    json.remove_prefix(token.size());
    int64_t integer = 0;
    double real = 0;
    const bool whole =
        token.find_first_not_of("-0123456789") == absl::string_view::npos;
    const bool odd =
        absl::SimpleAtod(token, &real) &&
        (whole ? !absl::SimpleAtoi(token, &integer) : !std::isfinite(real));
    absl::StrAppend(&out, odd ? "\"" : "", token, odd ? "\"" : "");
  }
  return out;
}

absl::Status Fill(element json, History& strings, Entry& entry) {
  const simdjson::dom::object fields = json.get_object().value_unsafe();
  for (const auto [name, item] : fields) {
    const std::optional<Field> field = FieldNamed(View(name));
    if (!field) {
      entry.AddUnknown({View(name), Glance(item)});
      continue;
    }
    Datum* datum = entry.Add(*field);
    if (datum == nullptr) return RepeatedField(View(name));
    *datum = Convert(item, strings);
  }
  return absl::OkStatus();
}

// The size of the line that starts `text` if it looks like one whole map.
size_t GuessSize(absl::string_view text) {
  constexpr size_t kShortLine = 1024;
  size_t end = text.substr(0, kShortLine).find('\n');
  if (end == absl::string_view::npos) return 0;
  if (text[end - 1] == ',') --end;
  return text[end - 1] == '}' ? end : 0;
}

}  // namespace

absl::Status ReadJson(TextSource& source, History& strings,
                      const EntrySink& sink) {
  simdjson::dom::parser parser;
  if (parser.allocate(1024, kMaxNesting + 1) != simdjson::SUCCESS) {
    return absl::ResourceExhaustedError("out of memory");
  }
  MapSplitter splitter(source, Syntax::kJson);
  FlatJson flat(strings);
  Entry entry;
  element json;
  const auto parse = [&](size_t size) {
    return parser.parse(source.view().data(), size, /*realloc_if_needed=*/false)
        .get(json);
  };
  while (true) {
    ASSIGN_OR_RETURN(const bool found, splitter.Next());
    if (!found) return absl::OkStatus();
    entry.Reset(source.line());
    if (const size_t size = flat.Read(source.view(), entry); size > 0) {
      source.Consume(size, 0);
      RETURN_IF_ERROR(sink(entry));
      continue;
    }
    entry.Clear();
    if (const size_t guess = GuessSize(source.view());
        guess > 0 && parse(guess) == simdjson::SUCCESS) {
      source.Consume(guess, 0);
    } else {
      ASSIGN_OR_RETURN(const size_t size, splitter.Measure());
      simdjson::error_code error = parse(size);
      if (error != simdjson::SUCCESS)
        error = parser.parse(QuoteOddNumbers(source.view().substr(0, size)))
                    .get(json);
      if (error != simdjson::SUCCESS) {
        return AtPosition(
            entry.position(),
            Invalid("not valid JSON: ", simdjson::error_message(error)));
      }
      source.Consume(size);
    }
    RETURN_IF_ERROR(AtPosition(entry.position(), Fill(json, strings, entry)));
    RETURN_IF_ERROR(sink(entry));
  }
}

}  // namespace linstress
