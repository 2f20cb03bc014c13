// Tell gestures, and the wake gesture, from all that an arm does besides. The twins are
// stages/detectors.py. Each has a network of its own, over the amplitudes of wearing.h, and a gate.
#ifndef MYOEDGE_DETECTORS_H
#define MYOEDGE_DETECTORS_H

#include "gate.h"

#define MYO_EVEN_ODDS 768  // Evidence is in 256ths of the log odds, counted from -3.
#define MYO_WAKE_STEPS 8

// Every output of a network, in `scores`. Returns how many there are.
MYO_KERNEL uint8_t myo_network_scores(const uint8_t* table, const int32_t* features,
                                      int16_t* scratch, int32_t* scores) {
  uint8_t count = myo_flash_u8(table), layers = myo_flash_u8(table + 1);
  table = myo_network_inputs(table + 2, features, scratch, count);
  uint8_t neurons = myo_take_u8(&table);
  while (--layers) {
    table = myo_network_hidden(table, scratch, count, scratch + count, neurons);
    scratch += count;
    count = neurons;
    neurons = myo_take_u8(&table);
  }
  for (uint8_t i = 0; i < neurons; ++i) scores[i] = myo_neuron(&table, scratch, count);
  return neurons;
}

// Each class's evidence is the lead of its score over the best of the others.
MYO_KERNEL void myo_leads(int32_t* scores, uint8_t count) {
  int32_t best = -0x7FFFFFFFL, second = best;
  for (uint8_t i = 0; i < count; ++i) {
    const int32_t score = scores[i] = myo_shift_right(scores[i], 3);  // from half the log, in Q12
    if (score > best) {
      second = best;
      best = score;
    } else if (score > second) {
      second = score;
    }
  }
  for (uint8_t i = 0; i < count; ++i) {
    scores[i] += MYO_EVEN_ODDS - (scores[i] == best ? second : best);
  }
}

// Only the class in `result` may start, unless it is `rest` or rejected. `effort` keeps that of the
// last window which was taken for the gesture under way.
static inline void myo_detector_run(const uint16_t* rules, uint16_t* gate, int32_t* scores,
                                    uint8_t classes, uint8_t rest, uint16_t* effort,
                                    myo_result* result) {
  const uint8_t own = (uint8_t)result->value;
  myo_leads(scores, classes);
  myo_gate_run(rules, gate, scores, classes, own == rest || result->rejected ? MYO_SHUT : own,
               result);
  if (myo_gate_kind(gate) == own) *effort = result->effort;
}

static inline void myo_detector_vote(const uint16_t* gate, uint8_t rest, uint16_t effort,
                                     myo_result* vote) {
  const uint8_t kind = myo_gate_kind(gate);
  vote->value = kind == MYO_SHUT ? rest : kind;
  vote->effort = kind == MYO_SHUT ? 0 : effort;
  vote->confidence = 255;
  vote->rejected = false;
}

// Score k counts towards the evidence that is due k times `step` windows from now. `due` is a ring
// of (MYO_WAKE_STEPS - 1) * step + 1 sums, and this window's is at `*now`. Each score is clamped to
// 2^27, so no sum overflows.
static inline void myo_wake_run(const uint16_t* rules, uint16_t* gate, const int32_t* scores,
                                int32_t* due, uint8_t* now, uint8_t step, int32_t resting,
                                myo_result* result) {
  const uint8_t length = (uint8_t)((MYO_WAKE_STEPS - 1) * step + 1);
  const int32_t most = 0x8000000L;
  uint16_t at = *now;
  for (uint8_t k = 0; k < MYO_WAKE_STEPS; ++k) {
    due[at] += scores[k] > most ? most : scores[k] < -most ? -most : scores[k];
    at = (uint16_t)(at + step);
    if (at >= length) at = (uint16_t)(at - length);
  }
  const int32_t evidence = due[*now] + resting;
  due[*now] = 0;
  if (++*now == length) *now = 0;
  result->woken = myo_gate_run(rules, gate, &evidence, 1, 0, result);
}

#endif
