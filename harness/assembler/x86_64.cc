#include <algorithm>
#include <cctype>
#include <initializer_list>
#include <unordered_set>
#include <utility>
#include <vector>

#include "harness/assembler/rewrite.h"
#include "harness/platform/code.h"

namespace linstress {
namespace {

using Text = std::string_view;

// The bytes are `lea -128(%rsp), %rsp` in either syntax. That steps over the
// red zone, and the hook steps back as it returns.
constexpr Text kBeforeHook = ".byte 0x48,0x8d,0x64,0x24,0x80; call ";
constexpr Text kSpace = " \t\r";

Text Trimmed(Text text) {
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

bool Has(Text text, Text part) { return text.find(part) != Text::npos; }

bool IsAmong(Text word, std::initializer_list<Text> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool StartsWithAny(Text word, std::initializer_list<Text> starts) {
  return std::any_of(starts.begin(), starts.end(),
                     [&](Text start) { return word.starts_with(start); });
}

// Removes the first word from `text`, and returns it in lower case.
std::string TakeWord(Text& text) {
  const size_t end = std::min(text.find_first_of(kSpace), text.size());
  std::string word(text.substr(0, end));
  for (char& c : word)
    c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  text = Trimmed(text.substr(end));
  return word;
}

template <typename Visit>
void ForEachLine(Text text, Visit visit) {
  while (!text.empty()) {
    const size_t end = std::min(text.find('\n'), text.size());
    visit(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
}

// Returns the length of the label that a statement starts with, with its colon.
size_t LabelLength(Text statement) {
  const size_t colon = statement.find(':');
  return colon != Text::npos && statement.substr(0, colon).find_first_of(
                                    " \t%\"") == Text::npos
             ? colon + 1
             : 0;
}

// Returns the functions whose calls need no hook. A weak one needs it, since
// the linker may take another file's copy.
std::unordered_set<Text> InstrumentedFunctions(Text source) {
  std::unordered_set<Text> functions;
  std::vector<Text> weak;
  Text function;
  ForEachLine(source, [&](Text line) {
    if (line.starts_with("\t.weak\t")) {
      weak.push_back(Trimmed(line.substr(line.rfind('\t'))));
    } else if (line.starts_with("\tcall")) {
      if (Has(line, "__tsan_func_entry")) functions.insert(function);
    } else if (!line.starts_with('\t') && !line.starts_with('.') &&
               LabelLength(line) > 0) {
      function = line.substr(0, LabelLength(line) - 1);
    }
  });
  for (const Text name : weak) functions.erase(name);
  return functions;
}

// Returns whether it may have values in more than the general registers and
// SSE's.
bool UsesWideRegisters(Text source) {
  const auto signs = {"\tv", "%ymm",  "%zmm",   "%k",           "%st",
                      "%mm", "\tfld", "\tfild", ".intel_syntax"};
  return std::any_of(signs.begin(), signs.end(),
                     [&](Text sign) { return Has(source, sign); });
}

bool IsPrefix(Text word) {
  return IsAmong(
      word, {"lock", "rep", "repe", "repz", "repne", "repnz", "xacquire",
             "xrelease", "rex64", "data16", "addr32", "cs", "ds", "fs", "gs"});
}

// The runtime has the last word, so this may say yes too often.
bool MayTouchMemory(Text mnemonic, Text operands) {
  if (StartsWithAny(mnemonic,
                    {"lea", "nop", "prefetch", "j", "call", "loop", "xbegin"}))
    return false;
  if (operands.empty())
    return StartsWithAny(mnemonic, {"mfence", "cpuid", "serialize", "syscall",
                                    "movs", "stos", "lods", "cmps", "scas"});
  // An operand that is no register and no constant is an address.
  for (size_t at = 0; at < operands.size();
       at = std::min(operands.find(',', at), operands.size()) + 1) {
    if (!StartsWithAny(Trimmed(operands.substr(at)), {"%", "$"})) return true;
  }
  return Has(operands, ":");
}

// An intrinsic, or an atomic that is not to be sanitized, has no hook.
bool IsLikeAssembly(Text line) {
  return line.starts_with('\t') &&
         StartsWithAny(Trimmed(line), {"mfence", "serialize", "lock\t", "lock ",
                                       "xchg", "rdtsc"});
}

// The compiler makes these for intrinsics, and gives them no hook.
bool AccessesWithNoHook(Text mnemonic, Text operands) {
  if (mnemonic.starts_with('v')) mnemonic.remove_prefix(1);
  const bool masked =
      Has(operands, "{%k") ||
      StartsWithAny(mnemonic, {"maskmov", "pmaskmov", "gather", "pgather"});
  return masked || StartsWithAny(mnemonic, {"movnt", "lddqu", "movhp", "movlp",
                                            "broadcast"});
}

// Clang has hooks only for accesses of 1, 2, 4, 8 and 16 bytes.
bool HasOddSize(Text mnemonic, Text operands) {
  return Has(operands, "%ymm") || Has(operands, "%zmm") ||
         IsAmong(mnemonic, {"fldt", "fstpt"});
}

class Rewriter {
 public:
  explicit Rewriter(Text source)
      : instrumented_(InstrumentedFunctions(source)),
        clang_(Has(source, "clang version")),
        wide_(UsesWideRegisters(source)) {
    out_.reserve(source.size() + source.size() / 8);
  }

  void AddLine(Text line) {
    const Text text = Trimmed(line);
    // GCC ends each asm statement with the last of these.
    if (text == "#APP" || text == "#NO_APP" || text == "# 0 \"\" 2") {
      inline_ = text != "#NO_APP";
      // A prefix may be an asm statement of its own.
      if (text.ends_with("APP")) prefix_at_ = Text::npos;
      bytes_are_code_ = true;
      sections_pushed_ = 0;
      has_hook_ = jumps_by_bytes_ = false;
      out_ += line;
      copies_.clear();
    } else if (inline_ || IsLikeAssembly(line)) {
      AddInlineLine(line);
    } else if (text.ends_with(",@llvm_linker_options")) {
      // GNU's assembler would warn of this type in each of Clang's files.
      out_.append(line.substr(0, line.rfind('@'))).append("@progbits");
    } else if (StartsWithAny(text, {"call", "notrack call", "jmp"})) {
      AddBranch(line);
    } else {
      intel_ |= text.starts_with(".intel_syntax");
      if (text == ".cfi_startproc") in_function_ = true;
      if (text == ".cfi_endproc") in_function_ = false;
      if (!intel_) NoteCopy(line);
      out_ += line;
    }
    out_ += '\n';
  }

  std::string Finish() { return std::move(out_); }

 private:
  void InsertHook(size_t at, Text hook) {
    out_.insert(at, std::string(kBeforeHook).append(hook).append("; "));
    has_hook_ = true;
  }

  // This hook comes after its instruction, so that it can replace the result.
  void AddCycleCountHook() {
    out_ += "; ";
    InsertHook(out_.size(), "__linstress_access");
    out_ += ".long " + std::to_string(kAfterCycleCount);
  }

  // A hook of the compiler's announces one access. Where there are more before
  // the next call, or any after one, some pass an argument or store a result.
  void NoteCopy(Text line) {
    if (!line.starts_with('\t')) {
      if (LabelLength(line) > 0 && !line.starts_with('.'))
        has_frame_ = in_instrumented_ = after_call_ = false;
      // The other labels are for debug information and for exceptions.
      if (StartsWithAny(line, {".LBB"})
              ? Has(line, "_")
              : line.starts_with(".L") && line.size() > 2 &&
                    std::isdigit(line[2]) != 0)
        EndBlock();
      return;
    }
    if (line.starts_with("\t.")) return;
    Text operands = Trimmed(line.substr(0, line.find('#')));
    const std::string word = TakeWord(operands);
    has_frame_ |= operands == "%rsp, %rbp";
    passes_on_stack_ |= word.starts_with("push") ||
                        operands.ends_with(" (%rsp)") ||
                        word.starts_with("rep");
    const bool repeats = word.starts_with("rep") && Has(line, "movs");
    const bool shared = Has(operands, "(%") && !Has(operands, "(%rsp") &&
                        !(has_frame_ && Has(operands, "(%rbp")) &&
                        !Has(operands, "@") && !Has(operands, ".L");
    if (!in_instrumented_) return;
    if (((shared || Has(word, "maskmov")) &&
         AccessesWithNoHook(word, operands)) ||
        (shared && clang_ && HasOddSize(word, operands)))
      return InsertHook(out_.size(), "__linstress_copy");
    if (!repeats && (!shared || !MayTouchMemory(word, operands))) return;
    unannounced_ += repeats ? 2 : 1;
    if (!StartsWithAny(word, {"mov", "vmov", "push", "rep"})) return;
    after_call_ && !clang_ ? InsertHook(out_.size(), "__linstress_copy")
                           : copies_.push_back(out_.size());
  }

  void EndBlock() {
    copies_.clear();
    after_call_ = false;
    unannounced_ = 0;
  }

  void NoteCall(Text callee) {
    const bool hook = Has(callee, "__tsan_");
    in_instrumented_ |= Has(callee, "__tsan_func_entry");
    // Clang leaves out only an argument on the stack, unless it was told to.
    if (!std::exchange(passes_on_stack_, false) && clang_) copies_.clear();
    if (unannounced_ + (Has(callee, "(%") ? 1 : 0) <= 0) copies_.clear();
    for (; !hook && !copies_.empty(); copies_.pop_back())
      InsertHook(copies_.back(), "__linstress_copy");
    copies_.clear();
    // A call that finds a thread_local is no call of the source's.
    after_call_ = !hook && !Has(callee, "__tls_get_addr");
    unannounced_ = hook && (Has(callee, "read") || Has(callee, "write") ||
                            Has(callee, "vptr"))
                       ? -1
                       : 0;
  }

  void AddInlineLine(Text line) {
    size_t start = 0;
    bool quoted = false;
    for (size_t at = 0; at < line.size(); ++at) {
      if (in_comment_ || (!quoted && line.substr(at).starts_with("/*"))) {
        if (!in_comment_) AddStatement(line.substr(start, at - start));
        const size_t close = line.find("*/", in_comment_ ? at : at + 2);
        in_comment_ = close == Text::npos;
        start = in_comment_ ? line.size() : close + 2;
        out_ += line.substr(at, start - at);
        at = start - 1;
      } else if (quoted && line[at] == '\\') {
        ++at;
      } else if (line[at] == '"') {
        quoted = !quoted;
      } else if (!quoted && (line[at] == ';' || line[at] == '#')) {
        AddStatement(line.substr(start, at - start));
        start = line[at] == '#' ? line.size() : at + 1;
        out_ += line.substr(at, start - at);
        at = start - 1;
      }
    }
    AddStatement(line.substr(start));
  }

  // A prefix may be a statement of its own, and the hook must come before it.
  void AddStatement(Text statement) {
    Text rest = Trimmed(statement);
    while (const size_t length = LabelLength(rest))
      rest = Trimmed(rest.substr(length));
    const size_t start = out_.size() + (rest.data() - statement.data());
    out_ += statement;
    if (rest.empty()) return;
    std::string word = TakeWord(rest);
    while (IsPrefix(word) && !rest.empty()) word = TakeWord(rest);
    const size_t first = std::min(prefix_at_, start);
    const bool prefix =
        IsPrefix(word) ||
        (word == ".byte" &&
         IsAmong(rest, {"0xf0", "0xF0", "0xf2", "0xF2", "0xf3", "0xF3", "0x66",
                        "0x67", "0x2e", "0x3e", "0x64", "0x48"}));
    prefix_at_ = prefix ? first : Text::npos;
    if (prefix || Has(word, "=") || rest.starts_with('=')) return;
    if (word.starts_with('.')      ? StartsInstruction(word)
        : word.starts_with("call") ? !NeedsNoHook(rest)
                                   : MayTouchMemory(word, rest))
      InsertHook(first, "__linstress_access");
    if (word == "rdtsc" || word == "rdtscp") AddCycleCountHook();
    jumps_by_bytes_ |= word.starts_with('j') &&
                       StartsWithAny(rest, {".+", ".-", ". +", ". -"});
    if (has_hook_ && std::exchange(jumps_by_bytes_, false))
      out_ +=
          "; .error \"linstress moves these instructions, so jump to a label\"";
    if (!word.starts_with('.'))
      bytes_are_code_ = !StartsWithAny(word, {"jmp", "call", "ret", "ud2"});
  }

  // Returns whether the directive spells out an instruction, as is done for one
  // that old assemblers lack. Bytes that are not run into are data.
  bool StartsInstruction(Text directive) {
    if (IsAmong(directive, {".section", ".pushsection", ".data"}))
      ++sections_pushed_;
    if (IsAmong(directive, {".previous", ".popsection", ".text"}))
      sections_pushed_ = std::max(sections_pushed_ - 1, 0);
    if (!IsAmong(directive, {".byte", ".word", ".short", ".long", ".quad"}) ||
        sections_pushed_ > 0)
      return false;
    return std::exchange(bytes_are_code_, false) && directive == ".byte" &&
           in_function_;
  }

  void AddBranch(Text line) {
    Text operand = Trimmed(line.substr(0, line.find('#')));
    std::string word = TakeWord(operand);
    if (word == "notrack") word = TakeWord(operand);
    word == "jmp" ? EndBlock() : NoteCall(operand);
    if (const size_t at = line.find("__tsan_init"); at != Text::npos) {
      // The bytes put a number in edi.
      out_ += "\t.byte 0xbf," +
              std::to_string((wide_ ? kWideRegisters : 0) |
                             (clang_ ? kByClang : 0)) +
              ",0,0,0;";
      out_ +=
          std::string(line).replace(at, Text("__tsan").size(), "__linstress");
    } else if (!IsAmong(word, {"call", "callq"}) || NeedsNoHook(operand)) {
      out_ += line;
    } else if (!IsIndirect(operand)) {
      out_.append("\tcall __linstress_call;").append(line);
    } else {
      // No call through a pointer has an argument in r11.
      out_ += intel_ ? "\tmov r11, " + std::string(operand)
                     : "\tmovq " + std::string(operand.substr(1)) + ", %r11";
      out_ += "; call __linstress_indirect_call;";
      out_ += !Has(operand, "r11") ? line
              : intel_             ? " call r11"
                                   : " call *%r11";
    }
  }

  // The linker rewrites the calls that find a thread_local, by their bytes. And
  // a mutex is always modelled.
  bool NeedsNoHook(Text operand) const {
    const Text name = operand.substr(0, operand.find('@'));
    return Has(operand, "__tsan_") || Has(operand, "__tls_get_addr") ||
           Has(operand, "@TLS") || Has(operand, "@tls") ||
           IsAmong(name, {"mcount", "*mcount", "_mcount", "pthread_mutex_lock",
                          "pthread_mutex_unlock"}) ||
           StartsWithAny(operand, {".L", "__fentry__", "__morestack", "__x86_",
                                   "__llvm_"}) ||
           instrumented_.contains(name);
  }

  bool IsIndirect(Text operand) const {
    if (!intel_) return operand.starts_with('*');
    return Has(operand, "[") ||
           IsAmong(operand,
                   {"rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "r8", "r9",
                    "r10", "r11", "r12", "r13", "r14", "r15"});
  }

  const std::unordered_set<Text> instrumented_;
  const bool clang_;
  const bool wide_;
  std::string out_;
  bool intel_ = false;
  bool inline_ = false;
  bool in_comment_ = false;
  // In inline assembly, the last statement may run on into the next.
  bool bytes_are_code_ = false;
  int sections_pushed_ = 0;
  // These two are of one asm statement.
  bool has_hook_ = false;
  bool jumps_by_bytes_ = false;
  bool in_function_ = false;
  bool in_instrumented_ = false;
  bool passes_on_stack_ = false;
  // The function keeps its frame pointer in rbp.
  bool has_frame_ = false;
  // The last call was not a hook.
  bool after_call_ = false;
  // This many accesses have come since then, less the one that it announced.
  int unannounced_ = 0;
  // The accesses at these places in `out_` need a hook if a call comes next.
  std::vector<size_t> copies_;
  // The prefixes of the next instruction begin at this place in `out_`.
  size_t prefix_at_ = Text::npos;
};

}  // namespace

std::string AddHooks(std::string_view source) {
  Rewriter rewriter(source);
  ForEachLine(source, [&](Text line) { rewriter.AddLine(line); });
  return rewriter.Finish();
}

}  // namespace linstress
