// Learns new class means, one class at a time, and judges them. With `table` as in prototypes.h:
//
//     myo_lesson_begin(&lesson);
//     for each class, in order:
//       for each window, after myo_classify:
//         myo_lesson_add(&lesson, table, memory, features, scratch, myo_watch_fault(...));
//       myo_lesson_end_class(&lesson, table, memory, mean);  // and keep the mean somewhere
//     verdict = myo_lesson_judge(&lesson, table, memory, &the_kept_means);
//
// The caller owns `memory`, MYO_LESSON_WORDS 32-bit words. Sums take up to 65535 windows of a
// class, and later ones are ignored, so none overflows. A level is the logarithm of a channel's
// amplitude, in eighths of an octave.
#ifndef MYOEDGE_CALIBRATION_H
#define MYOEDGE_CALIBRATION_H

#include "prototypes.h"
#include "rules/control.h"

// Verdicts, as myoedge.stages.calibration.Verdict.
enum {
  MYO_LESSON_GOOD,
  MYO_LESSON_SHORT,
  MYO_LESSON_FLAT,
  MYO_LESSON_CLIPPED,
  MYO_LESSON_ALIKE,
  MYO_LESSON_DISORDERED
};
#define MYO_FEWEST_WINDOWS 4
#define MYO_MOST_PULL 4        // towards the flashed mean: a quarter of a standard deviation
#define MYO_DENSE_RING 6       // channels, from which a turn by whole channels is a close match
#define MYO_FEWEST_FOR_FLIP 4  // classes. With two gestures, a flipped band is like a swap.
// A gesture that rose above rest by this level must keep a fifth of that rise, and its loudest
// channel must not lose more than that level.
#define MYO_STRONG_GESTURE 11
#define MYO_LEAST_RISE 5
#define MYO_MOST_LOSS 24

// A sum for each input and each channel, then a byte for each class's level on each channel.
#define MYO_LESSON_WORDS(inputs, classes, channels) \
  ((inputs) + (channels) + ((classes) * (channels) + 3) / 4)

typedef struct {
  uint16_t windows, clipped;  // of the class that is being learnt
  uint8_t learnt;             // classes
  uint8_t verdict;            // the first fault so far
} myo_lesson;

MYO_INLINE size_t myo_lesson_sums(const uint8_t* table) {
  return (size_t)myo_flash_u8(table + MYO_AT_INPUTS) + myo_flash_u8(table + MYO_AT_CHANNELS);
}

static inline void myo_lesson_begin(myo_lesson* lesson) { memset(lesson, 0, sizeof *lesson); }

// Takes a window's features, its whitened values and what myo_watch_fault says at its end.
MYO_KERNEL void myo_lesson_add(myo_lesson* lesson, const uint8_t* table, int32_t* memory,
                               const int32_t* features, const int16_t* white, uint8_t fault) {
  if (lesson->windows == 0xFFFFU) return;
  if (!lesson->windows++) memset(memory, 0, myo_lesson_sums(table) * sizeof *memory);
  if (fault == MYO_RAILED) ++lesson->clipped;
  if (fault == MYO_FLAT && !lesson->verdict) lesson->verdict = MYO_LESSON_FLAT;
  for (uint8_t left = myo_flash_u8(table + MYO_AT_INPUTS); left; --left) *memory++ += *white++;
  const bool logged = myo_flash_u8(table + MYO_AT_FLAGS) & MYO_LOGGED;
  size_t at = myo_flash_u8(table + MYO_AT_FIRST_LEVEL);
  for (uint8_t left = myo_flash_u8(table + MYO_AT_CHANNELS); left; --left) {
    *memory++ += logged ? features[at] : myo_log2((uint32_t)features[at]);
    at += myo_flash_u8(table + MYO_AT_LEVEL_STRIDE);
  }
}

// Writes the class's mean: that of its windows, rounded towards zero, then pulled an eighth of the
// way to the flashed one, by MYO_MOST_PULL at most. `mean` may be `memory` itself, where it lasts
// until the next myo_lesson_add. Returns the verdict so far.
MYO_KERNEL uint8_t myo_lesson_end_class(myo_lesson* lesson, const uint8_t* table, int32_t* memory,
                                        void* mean) {
  const uint8_t count = myo_flash_u8(table + MYO_AT_INPUTS);
  const uint8_t channels = myo_flash_u8(table + MYO_AT_CHANNELS);
  if (lesson->learnt == myo_flash_u8(table + MYO_AT_CLASSES)) return lesson->verdict;
  if (!lesson->verdict && lesson->windows < MYO_FEWEST_WINDOWS) lesson->verdict = MYO_LESSON_SHORT;
  if (!lesson->verdict && lesson->clipped > lesson->windows / 4) {
    lesson->verdict = MYO_LESSON_CLIPPED;
  }
  if (!lesson->windows) memset(memory, 0, myo_lesson_sums(table) * sizeof *memory);
  const int32_t windows = lesson->windows ? lesson->windows : 1;
  const uint8_t* old = table + MYO_AT_MEANS + 2 * (size_t)lesson->learnt * count;
  for (uint8_t i = 0; i < count; ++i, old += 2) {
    int16_t value = (int16_t)(memory[i] / windows), pull;
    myo_read_flash(&pull, old, sizeof pull);
    pull = (int16_t)((pull - value) / 8);
    if (pull > MYO_MOST_PULL) pull = MYO_MOST_PULL;
    if (pull < -MYO_MOST_PULL) pull = -MYO_MOST_PULL;
    value = (int16_t)(value + pull);
    memcpy((uint8_t*)mean + sizeof value * i, &value, sizeof value);
  }
  uint8_t* levels = (uint8_t*)(memory + count + channels) + (size_t)lesson->learnt * channels;
  for (uint8_t i = 0; i < channels; ++i) levels[i] = (uint8_t)((memory[count + i] / windows) >> 5);
  lesson->windows = lesson->clipped = 0;
  ++lesson->learnt;
  return lesson->verdict;
}

MYO_KERNEL int32_t myo_means_apart(const myo_means* means, uint8_t a, uint8_t b, uint8_t count) {
  int32_t sum = 0;
  for (uint8_t i = 0; i < count; ++i) {
    int16_t pair[2];
    myo_means_read(means, (uint16_t)((uint16_t)a * count + i), pair, 1);
    myo_means_read(means, (uint16_t)((uint16_t)b * count + i), pair + 1, 1);
    sum += myo_squared_distance(pair, pair + 1, 1);
  }
  return sum;
}

// Whether two classes have under a sixth of the flashed ones' squared distance, and lie within the
// spread of one class.
MYO_KERNEL bool myo_classes_alike(const uint8_t* table, const myo_means* means, uint8_t a,
                                  uint8_t b) {
  const uint8_t count = myo_flash_u8(table + MYO_AT_INPUTS);
  const myo_means flashed = myo_flashed_means(table);
  const int32_t apart = myo_means_apart(means, a, b, count);
  return apart < 256L * count && 6 * apart < myo_means_apart(&flashed, a, b, count);
}

// Whether a strong gesture is hardly stronger than the quietest class, or has all but gone.
MYO_KERNEL bool myo_gesture_at_rest(const uint8_t* table, const uint8_t* levels) {
  const uint8_t channels = myo_flash_u8(table + MYO_AT_CHANNELS);
  int16_t old_rest = 0x7FFF, rest = 0;
  for (uint8_t pass = 0; pass < 2; ++pass) {  // The first finds rest.
    const uint8_t *old = myo_flashed_levels(table), *level = levels;
    for (uint8_t left = myo_flash_u8(table + MYO_AT_CLASSES); left; --left) {
      int16_t old_sum = 0, sum = 0;
      uint8_t old_most = 0, most = 0;
      for (uint8_t i = channels; i; --i, ++level) {
        const uint8_t was = myo_take_u8(&old);
        old_sum = (int16_t)(old_sum + was);
        sum = (int16_t)(sum + *level);
        if (was > old_most) old_most = was;
        if (*level > most) most = *level;
      }
      if (old_sum < old_rest) old_rest = old_sum, rest = sum;
      const int16_t usual = (int16_t)(old_sum - old_rest);
      const bool weak = MYO_LEAST_RISE * (sum - rest) < usual || old_most - most > MYO_MOST_LOSS;
      if (pass && weak && usual > MYO_STRONG_GESTURE * channels) return true;
    }
  }
  return false;
}

// How well the step in levels from class b to class a agrees with the flashed step, turned and
// perhaps flipped.
MYO_KERNEL int32_t myo_agreement(const uint8_t* table, const uint8_t* levels, uint8_t a, uint8_t b,
                                 uint8_t turn, bool flipped) {
  const uint8_t channels = myo_flash_u8(table + MYO_AT_CHANNELS);
  const uint8_t* old = myo_flashed_levels(table);
  const size_t row_a = (size_t)a * channels, row_b = (size_t)b * channels;
  int32_t sum = 0;
  for (uint8_t i = 0; i < channels; ++i) {
    const uint8_t at = flipped ? (uint8_t)(channels - 1 - turn) : turn;
    const int16_t step = (int16_t)(myo_flash_u8(old + row_a + at) - myo_flash_u8(old + row_b + at));
    sum += (int32_t)step * (int16_t)(levels[row_a + i] - levels[row_b + i]);
    if (++turn == channels) turn = 0;
  }
  return sum / 16;  // which keeps the total for 255 classes on 12 channels within 32 bits
}

// How far the judging has come. It goes through every pair of classes at every turn of the ring, up
// to a quarter either way. If they seem out of order, it tries every turn of a flipped ring.
typedef struct {
  int32_t total, worst;        // of the pairs' agreements at this turn
  int32_t best, best_swapped;  // of the turns' totals, and of those with the worst pair swapped
  uint8_t turn, a, b;
  bool flipped : 1;
  bool bettered : 1;  // `best` is of the flipped ring, and no longer what that has to beat
} myo_judging;

#define MYO_STILL_JUDGING 0xFF

static inline void myo_judging_begin(myo_judging* judging) {
  memset(judging, 0, sizeof *judging);
  judging->best = judging->best_swapped = -0x7FFFFFFFL;
  judging->a = 1;
}

// Moves on to the next turn. Returns false if there is none.
MYO_INLINE bool myo_judging_turn(myo_judging* j, uint8_t classes, uint8_t channels) {
  if (j->total > j->best) j->best = j->total, j->bettered = j->flipped;
  j->total -= j->worst * classes;  // which is what swapping that pair would add
  if (j->total > j->best_swapped) j->best_swapped = j->total;
  j->total = j->worst = 0;
  j->a = 1;
  const bool skips = !j->flipped && j->turn == channels / 4;
  j->turn = (uint8_t)(skips ? channels - channels / 4 : j->turn + 1);
  return j->turn < channels;
}

// Does a part of myo_lesson_judge that is short enough to go between samples. Returns the verdict,
// or MYO_STILL_JUDGING. The classes are disordered if their levels agree clearly better with the
// flashed ones once two are swapped, each order at its best turn.
MYO_KERNEL uint8_t myo_judging_step(myo_judging* j, const myo_lesson* lesson, const uint8_t* table,
                                    const int32_t* memory, const myo_means* means) {
  const uint8_t channels = myo_flash_u8(table + MYO_AT_CHANNELS);
  const uint8_t classes = myo_flash_u8(table + MYO_AT_CLASSES);
  const uint8_t* levels = (const uint8_t*)(memory + myo_lesson_sums(table));
  if (lesson->verdict) return lesson->verdict;
  if (lesson->learnt != classes) return MYO_LESSON_SHORT;
  const bool first_turn = !j->turn && !j->flipped;
  if (first_turn && myo_classes_alike(table, means, j->a, j->b)) return MYO_LESSON_ALIKE;
  do {
    const int32_t agreement = myo_agreement(table, levels, j->a, j->b, j->turn, j->flipped);
    j->total += agreement;
    if (agreement < j->worst) j->worst = agreement;
  } while (++j->b < j->a && !first_turn);
  if (j->b < j->a) return MYO_STILL_JUDGING;
  j->b = 0;
  if (++j->a < classes || myo_judging_turn(j, classes, channels)) return MYO_STILL_JUDGING;
  const int32_t margin = j->best >> (channels >= MYO_DENSE_RING && !j->flipped ? 4 : 3);
  const bool disordered = j->best_swapped > j->best && j->best_swapped > j->best + margin;
  if (!disordered && j->bettered == j->flipped) {
    return myo_gesture_at_rest(table, levels) ? MYO_LESSON_ALIKE : MYO_LESSON_GOOD;
  }
  if (j->flipped || channels < MYO_DENSE_RING || classes < MYO_FEWEST_FOR_FLIP) {
    return MYO_LESSON_DISORDERED;
  }
  j->best = j->best_swapped;
  j->best_swapped = -0x7FFFFFFFL;
  j->turn = 0;
  j->flipped = true;
  return MYO_STILL_JUDGING;
}

// The verdict on a whole lesson, whose means are now in `means`.
static inline uint8_t myo_lesson_judge(const myo_lesson* lesson, const uint8_t* table,
                                       const int32_t* memory, const myo_means* means) {
  myo_judging judging;
  myo_judging_begin(&judging);
  uint8_t verdict;
  do {
    verdict = myo_judging_step(&judging, lesson, table, memory, means);
  } while (verdict == MYO_STILL_JUDGING);
  return verdict;
}

#endif
