// From results to output levels: a watch on the inputs, confidence rejection, a majority vote, and
// slew limits. The rules are a table of 16-bit words in flash:
//
//     channels, outputs, classes (0 for a regression), vote, confidence
//     samples from one look at the inputs to the next, looks to a fault, looks to wait after one
//     for each channel: the lowest and highest count off the rails, and of its quiet band
//     for each output:  Q8 step for a look (0: no limit), a servo's first level (else 0), and then
//                       a level for each class, or first, last, low i32, high i32, shift
//
// The caller owns `memory`: two words for each channel, three for each output, a byte for each
// vote.
#ifndef MYOEDGE_CONTROL_H
#define MYOEDGE_CONTROL_H

#include "network.h"

// From MYO_STARTING on, every level is 0: pins are low, and servos get no pulses.
enum { MYO_DECIDED, MYO_UNSURE, MYO_STARTING, MYO_FLAT, MYO_RAILED, MYO_LATE };

typedef struct {
  int32_t value;  // the decided class or number; 0 unless `state` is MYO_DECIDED
  uint16_t wait;  // looks
  uint8_t state, until_look, next_vote, channels, outputs;
  bool unmoved;
} myo_control;

enum {
  MYO_RULE_CHANNELS,
  MYO_RULE_OUTPUTS,
  MYO_RULE_CLASSES,
  MYO_RULE_VOTE,
  MYO_RULE_CONFIDENCE,
  MYO_RULE_LOOK,
  MYO_RULE_FAULT,
  MYO_RULE_WAIT,
  MYO_RULE_LIMITS
};
#define MYO_HOLD 0xFFFFU
#define MYO_NO_VOTE 0xFF

typedef struct {
  uint16_t count;         // at the last look
  uint8_t still, railed;  // in looks
} myo_watch;

typedef struct {
  uint16_t level, target, fraction;
} myo_drive;

MYO_INLINE uint8_t myo_rule(const uint16_t* rules, uint8_t which) {
  return (uint8_t)myo_flash_u16(rules + which);
}

MYO_INLINE myo_drive* myo_drives(const myo_control* c, uint16_t* memory) {
  return (myo_drive*)(memory + 2 * c->channels);
}

MYO_INLINE const uint16_t* myo_first_output(const myo_control* c, const uint16_t* rules) {
  return rules + MYO_RULE_LIMITS + 4 * c->channels;
}

MYO_INLINE uint16_t myo_output_words(const uint16_t* rules) {
  const uint8_t classes = myo_rule(rules, MYO_RULE_CLASSES);
  return (uint16_t)(2 + (classes ? classes : 7));
}

// An output's level: 0 or 1, a duty in 256ths, or a servo's pulse in microseconds (0 for none).
static inline uint16_t myo_control_level(const myo_control* c, const uint16_t* memory,
                                         uint8_t output) {
  return c->state < MYO_STARTING ? ((const myo_drive*)(memory + 2 * c->channels))[output].level : 0;
}

// Turns the outputs off until a whole window of good input has come. Servos keep their place.
MYO_KERNEL void myo_control_halt(myo_control* c, const uint16_t* rules, uint16_t* memory,
                                 uint8_t why) {
  const uint16_t* rule = myo_first_output(c, rules);
  myo_drive* drive = myo_drives(c, memory);
  for (uint8_t left = c->outputs; left; --left, ++drive, rule += myo_output_words(rules)) {
    if (!myo_flash_u16(rule + 1)) drive->level = 0;
    drive->target = drive->level;
  }
  memset(drive, MYO_NO_VOTE, myo_rule(rules, MYO_RULE_VOTE));
  c->value = 0;
  c->state = why;
  c->wait = myo_flash_u16(rules + MYO_RULE_WAIT);
}

static inline void myo_control_begin(myo_control* c, const uint16_t* rules, uint16_t* memory) {
  c->channels = myo_rule(rules, MYO_RULE_CHANNELS);
  c->outputs = myo_rule(rules, MYO_RULE_OUTPUTS);
  c->until_look = myo_rule(rules, MYO_RULE_LOOK);
  c->next_vote = 0;
  c->unmoved = false;
  memset(memory, 0, c->channels * sizeof(myo_watch) + c->outputs * sizeof(myo_drive));
  const uint16_t* rule = myo_first_output(c, rules);
  for (uint8_t i = 0; i < c->outputs; ++i, rule += myo_output_words(rules)) {
    myo_drives(c, memory)[i].level = myo_flash_u16(rule + 1);
  }
  myo_control_halt(c, rules, memory, MYO_STARTING);
}

// Returns MYO_RAILED, MYO_FLAT or 0. A look off the rails undoes two on them.
MYO_KERNEL uint8_t myo_control_fault(const uint16_t* rules, myo_watch* watch,
                                     const uint16_t* counts, uint8_t channels) {
  const uint8_t span = myo_rule(rules, MYO_RULE_FAULT);
  const uint16_t* limit = rules + MYO_RULE_LIMITS;
  uint8_t fault = 0;
  for (; channels; --channels, ++watch, limit += 4) {
    const uint16_t count = watch->count = *counts++;
    if (count < myo_flash_u16(limit) || count > myo_flash_u16(limit + 1)) {
      if (watch->railed < span) ++watch->railed;
      if (watch->railed == span) fault = MYO_RAILED;
    } else if (watch->railed) {
      watch->railed = (uint8_t)(watch->railed > 2 ? watch->railed - 2 : 0);
    }
    if (watch->still < span) ++watch->still;
    if (watch->still == span && !fault &&
        (count < myo_flash_u16(limit + 2) || count > myo_flash_u16(limit + 3))) {
      fault = MYO_FLAT;
    }
  }
  return fault;
}

MYO_KERNEL void myo_control_slew(const myo_control* c, const uint16_t* rules, myo_drive* drive) {
  const uint16_t *rule = myo_first_output(c, rules), words = myo_output_words(rules);
  for (uint8_t left = c->outputs; left; --left, ++drive, rule += words) {
    const uint16_t step = myo_flash_u16(rule);
    if (!step) continue;
    drive->fraction = (uint16_t)((drive->fraction & 0xFF) + step);
    const int16_t reach = (int16_t)(drive->fraction >> 8);
    const int16_t gap = (int16_t)(drive->target - drive->level);
    drive->level = (uint16_t)(drive->level + (gap > reach ? reach : gap < -reach ? -reach : gap));
  }
}

// Notes the channels that have left their count of the last look. Returns whether any has not.
MYO_KERNEL bool myo_control_watch(myo_watch* watch, const uint16_t* counts, uint8_t channels) {
  bool unmoved = false;
  do {
    if (*counts++ != watch->count) watch->still = 0;
    if (watch++->still) unmoved = true;
  } while (--channels);
  return unmoved;
}

MYO_KERNEL void myo_control_look(myo_control* c, const uint16_t* rules, uint16_t* memory,
                                 const uint16_t* counts) {
  c->until_look = myo_rule(rules, MYO_RULE_LOOK);
  c->unmoved = true;
  const uint8_t fault = myo_control_fault(rules, (myo_watch*)memory, counts, c->channels);
  if (fault) {
    myo_control_halt(c, rules, memory, fault);
  } else if (c->wait) {
    --c->wait;
  } else {
    myo_control_slew(c, rules, myo_drives(c, memory));
  }
}

// Takes an ADC count for each channel. Returns true after a look, which may change the levels.
MYO_INLINE bool myo_control_sample(myo_control* c, const uint16_t* rules, uint16_t* memory,
                                   const uint16_t* counts) {
  if (c->unmoved) c->unmoved = myo_control_watch((myo_watch*)memory, counts, c->channels);
  if (--c->until_look) return false;
  myo_control_look(c, rules, memory, counts);
  return true;
}

// Only the newest vote's class, or the one that had the majority, can have it now.
MYO_KERNEL void myo_control_vote(myo_control* c, uint8_t* votes, uint8_t count, uint8_t vote) {
  votes[c->next_vote] = vote;
  if (++c->next_vote == count) c->next_vote = 0;
  uint8_t for_new = 0, for_old = 0;
  for (uint8_t i = 0; i < count; ++i) {
    for_new = (uint8_t)(for_new + (votes[i] == vote));
    for_old = (uint8_t)(for_old + (votes[i] == (uint8_t)c->value));
  }
  const bool fresh = vote != MYO_NO_VOTE && for_new > count / 2, stays = for_old > count / 2;
  c->state = fresh || stays ? MYO_DECIDED : MYO_UNSURE;
  c->value = fresh ? vote : stays ? c->value : 0;
}

MYO_INLINE int32_t myo_rule_i32(const uint16_t* at) {
  return (int32_t)(myo_flash_u16(at) | (uint32_t)myo_flash_u16(at + 1) << 16);
}

// A straight line from `first` at `low` to `last` at `high`, and level beyond them.
MYO_KERNEL uint16_t myo_control_line(const uint16_t* rule, int32_t value) {
  const int32_t low = myo_rule_i32(rule + 2), high = myo_rule_i32(rule + 4);
  if (value <= low || value >= high) return myo_flash_u16(rule + (value >= high));
  const uint8_t shift = myo_rule(rule, 6);
  const uint16_t part = (uint16_t)((value - low) >> shift);
  const uint16_t whole = (uint16_t)((high - low) >> shift);
  const uint32_t mix = (uint32_t)myo_flash_u16(rule) * (uint16_t)(whole - part) +
                       (uint32_t)myo_flash_u16(rule + 1) * part;
  return (uint16_t)((mix + whole / 2) / whole);
}

// Takes a window's result, after myo_control_sample has had the window's last sample.
MYO_KERNEL void myo_control_decide(myo_control* c, const uint16_t* rules, uint16_t* memory,
                                   const myo_result* result) {
  if (c->wait) return;
  myo_drive* drive = myo_drives(c, memory);
  const uint8_t classes = myo_rule(rules, MYO_RULE_CLASSES);
  if (classes) {
    const bool sure = result->confidence >= myo_rule(rules, MYO_RULE_CONFIDENCE);
    myo_control_vote(c, (uint8_t*)(drive + c->outputs), myo_rule(rules, MYO_RULE_VOTE),
                     sure ? (uint8_t)result->value : MYO_NO_VOTE);
  } else {
    c->state = MYO_DECIDED;
    c->value = result->value;
  }
  const uint16_t* rule = myo_first_output(c, rules);
  for (uint8_t left = c->outputs; left; --left, ++drive, rule += myo_output_words(rules)) {
    uint16_t wanted = myo_flash_u16(rule + 1) ? MYO_HOLD : 0;
    if (c->state == MYO_DECIDED) {
      wanted = classes ? myo_flash_u16(rule + 2 + c->value) : myo_control_line(rule + 2, c->value);
    }
    drive->target = wanted == MYO_HOLD ? drive->level : wanted;
    if (!myo_flash_u16(rule)) drive->level = drive->target;
  }
}

#endif
