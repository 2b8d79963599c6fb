#include "harness/platform/instruction.h"

#include <algorithm>
#include <cstring>
#include <initializer_list>
#include <utility>

namespace linstress {
namespace {

bool In(uint8_t byte, std::initializer_list<std::pair<int, int>> ranges) {
  return std::any_of(ranges.begin(), ranges.end(), [&](const auto& range) {
    return byte >= range.first && byte <= range.second;
  });
}

// By the opcode maps of Intel's manual, volume 2, appendix A. Map 0 has no
// escape, and maps 1 to 3 follow 0F, 0F 38 and 0F 3A.
class Decoder {
 public:
  explicit Decoder(const uint8_t* start) : start_(start), at_(start) {}

  Instruction Decode() {
    ReadPrefixes();
    ReadOpcode();
    if (HasModrm()) ReadModrm();
    const uint8_t* const immediate = at_;
    at_ += ImmediateBytes();
    result_.length = at_ - start_;
    if (map_ == 0)
      ClassifyPlain(immediate);
    else if (map_ == 1 && !vector_)
      ClassifyEscaped(immediate);
    return result_;
  }

 private:
  using Memory = Instruction::Memory;

  static int32_t Read32(const uint8_t* at) {
    int32_t number = 0;
    std::memcpy(&number, at, sizeof(number));
    return number;
  }

  void ReadPrefixes() {
    for (; In(*at_, {{0x26, 0x26},
                     {0x2E, 0x2E},
                     {0x36, 0x36},
                     {0x3E, 0x3E},
                     {0x40, 0x4F},
                     {0x64, 0x67},
                     {0xF0, 0xF0},
                     {0xF2, 0xF3}});
         ++at_) {
      rex_ = (*at_ & 0xF0) == 0x40 ? *at_ : 0;
      result_.synchronizes |= *at_ == 0xF0;
      short_operand_ |= *at_ == 0x66;
      short_address_ |= *at_ == 0x67;
      repeats_ |= *at_ == 0xF3;
      thread_relative_ |= *at_ == 0x64;
    }
  }

  void ReadOpcode() {
    vector_ = *at_ == 0xC4 || *at_ == 0xC5 || *at_ == 0x62;
    if (*at_ == 0xC5) {
      map_ = 1;
      at_ += 2;
    } else if (vector_) {
      map_ = at_[1] & 7;
      rex_ = (at_[1] & 0x20) == 0 ? 1 : 0;
      at_ += *at_ == 0xC4 ? 3 : 4;
    } else if (*at_ == 0x0F) {
      map_ = at_[1] == 0x38 ? 2 : at_[1] == 0x3A ? 3 : 1;
      at_ += map_ == 1 ? 1 : 2;
    }
    opcode_ = *at_++;
  }

  bool HasModrm() const {
    if (map_ == 0) {
      return opcode_ < 0x40 ? opcode_ % 8 < 4
                            : In(opcode_, {{0x63, 0x63},
                                           {0x69, 0x69},
                                           {0x6B, 0x6B},
                                           {0x80, 0x8F},
                                           {0xC0, 0xC1},
                                           {0xC6, 0xC7},
                                           {0xD0, 0xD3},
                                           {0xD8, 0xDF},
                                           {0xF6, 0xF7},
                                           {0xFE, 0xFF}});
    }
    if (map_ != 1 || vector_) return map_ != 1 || opcode_ != 0x77;
    return !In(opcode_, {{0x05, 0x0B},
                         {0x0E, 0x0E},
                         {0x30, 0x37},
                         {0x77, 0x77},
                         {0x80, 0x8F},
                         {0xA0, 0xA2},
                         {0xA8, 0xAA},
                         {0xC8, 0xCF}});
  }

  void ReadModrm() {
    mode_ = *at_ >> 6;
    extension_ = *at_ >> 3 & 7;
    const int operand = *at_++ & 7;
    if (mode_ == 3) return;
    const int base = operand == 4 ? *at_++ & 7 : operand;
    const bool no_base = mode_ == 0 && base == 5;
    if (no_base && operand == 5) relative_ = at_;
    at_ += mode_ == 1 ? 1 : mode_ == 2 || no_base ? 4 : 0;
    const bool low = (rex_ & 1) == 0 && !no_base;
    result_.memory =
        thread_relative_   ? Memory::kThread
        : low && base == 4 ? Memory::kStack
        : low && base == 5 ? Memory::kFrame
        : relative_ != nullptr && map_ != 0 && !In(opcode_, {{0xB6, 0xBF}})
            ? Memory::kConstant
            : Memory::kOther;
  }

  size_t ImmediateBytes() const {
    if (map_ == 1 && !vector_ && In(opcode_, {{0x80, 0x8F}})) return 4;
    if (map_ == 1)
      return In(opcode_, {{0x0F, 0x0F},
                          {0x70, 0x73},
                          {0xA4, 0xA4},
                          {0xAC, 0xAC},
                          {0xBA, 0xBA},
                          {0xC2, 0xC2},
                          {0xC4, 0xC6}})
                 ? 1
                 : 0;
    if (map_ != 0) return map_ == 3 ? 1 : 0;
    const bool wide = (rex_ & 8) != 0;
    const size_t full = short_operand_ && !wide ? 2 : 4;
    if (opcode_ < 0x40)
      return opcode_ % 8 == 4 ? 1 : opcode_ % 8 == 5 ? full : 0;
    if (In(opcode_, {{0x6A, 0x6B},
                     {0x70, 0x80},
                     {0x82, 0x83},
                     {0xA8, 0xA8},
                     {0xB0, 0xB7},
                     {0xC0, 0xC1},
                     {0xC6, 0xC6},
                     {0xCD, 0xCD},
                     {0xE0, 0xE7},
                     {0xEB, 0xEB}}))
      return 1;
    if (In(opcode_, {{0x68, 0x69}, {0x81, 0x81}, {0xA9, 0xA9}, {0xC7, 0xC7}}))
      return full;
    if (In(opcode_, {{0xB8, 0xBF}})) return wide ? 8 : full;
    if (In(opcode_, {{0xA0, 0xA3}})) return short_address_ ? 4 : 8;
    if (In(opcode_, {{0xE8, 0xE9}})) return 4;
    if (In(opcode_, {{0xF6, 0xF7}}) && extension_ < 2)
      return opcode_ == 0xF6 ? 1 : full;
    return opcode_ == 0xC8 ? 3 : opcode_ == 0xC2 || opcode_ == 0xCA ? 2 : 0;
  }

  void ClassifyPlain(const uint8_t* immediate) {
    if (In(opcode_, {{0xE8, 0xE9}})) {
      result_.target = at_ + Read32(immediate);
      result_.calls = opcode_ == 0xE8;
    } else if (In(opcode_, {{0x70, 0x7F}, {0xEB, 0xEB}})) {
      result_.target = at_ + static_cast<int8_t>(*immediate);
    } else if (opcode_ == 0xFF && (extension_ == 2 || extension_ == 4) &&
               relative_ != nullptr) {
      result_.target_in =
          reinterpret_cast<const uint8_t* const*>(at_ + Read32(relative_));
      result_.calls = extension_ == 2;
      result_.memory = Memory::kNone;
    } else if (In(opcode_, {{0x86, 0x87}})) {
      result_.synchronizes |= mode_ != 3;
    } else if (opcode_ == 0xC7 && extension_ == 7) {
      result_.synchronizes = true;  // xbegin
    } else if (opcode_ == 0x8D) {
      result_.memory = Memory::kNone;  // lea
    } else if (In(opcode_, {{0xA0, 0xA7}, {0xAA, 0xAF}})) {
      result_.memory = Memory::kOther;
    }
  }

  void ClassifyEscaped(const uint8_t* immediate) {
    if (In(opcode_, {{0x80, 0x8F}})) {
      result_.target = at_ + Read32(immediate);
    } else if (In(opcode_, {{0x0D, 0x0D}, {0x18, 0x1F}})) {
      result_.memory = Memory::kNone;  // Prefetches and padding.
    } else if (opcode_ == 0x05 ||
               (opcode_ == 0xAE && mode_ == 3 && extension_ >= 5 && !repeats_ &&
                !short_operand_)) {
      result_.synchronizes = true;
    }
  }

  const uint8_t* const start_;
  const uint8_t* at_;
  uint8_t rex_ = 0;
  bool short_operand_ = false;
  bool short_address_ = false;
  bool repeats_ = false;
  bool thread_relative_ = false;
  bool vector_ = false;
  int map_ = 0;
  uint8_t opcode_ = 0;
  int mode_ = 3;
  int extension_ = 0;
  // The displacement, if it is from the end of the instruction.
  const uint8_t* relative_ = nullptr;
  Instruction result_;
};

}  // namespace

Instruction DecodeInstruction(const uint8_t* start) {
  return Decoder(start).Decode();
}

}  // namespace linstress
