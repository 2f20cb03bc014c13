// The settings of a pipeline, as the host designs them. This layout is also the one on the wire.
#ifndef MYOEDGE_CONFIG_H
#define MYOEDGE_CONFIG_H

#include "section.h"
#include "sums.h"

#define MYO_MAX_SECTIONS 8
#define MYO_MAX_HISTORY 6
#define MYO_MAX_WINDOW 16384

typedef struct {
  uint16_t gain, zero;   // signal = (count * gain >> 8) - zero
  uint16_t window, hop;  // in samples
  uint16_t threshold;    // the smallest step that counts for MYO_ZC and MYO_SSC
  uint16_t features;     // MYO_MAV and so on; with none, the pipeline only filters
  uint8_t channels;
  uint8_t aux;  // this many channels, the last, skip the filters and give only MYO_MEAN
  uint8_t sections;
  uint8_t log;  // give amplitudes as logarithms
  uint8_t histories;
  uint8_t history[MYO_MAX_HISTORY];  // the shift of each slower copy of a feature
  uint8_t reserved;
  myo_section section[MYO_MAX_SECTIONS];
} myo_config;

// Whether the pipeline can run on these settings without leaving its memory.
static inline bool myo_config_valid(const myo_config* config) {
  for (uint8_t i = 0; i < MYO_MAX_HISTORY; ++i) {
    if (config->history[i] > 12) return false;
  }
  return config->aux < config->channels && config->sections <= MYO_MAX_SECTIONS && config->window &&
         config->window <= MYO_MAX_WINDOW && config->hop && config->hop <= MYO_MAX_WINDOW &&
         config->features < 2 * MYO_VAR && config->histories <= MYO_MAX_HISTORY;
}

#endif
