// A network whose hidden layers may be rectified. Its table is that of network.h. A rectified
// neuron gives its sum clamped to 0 and 32767, in steps that the next layer's weights allow for.
#ifndef MYOEDGE_RELU_H
#define MYOEDGE_RELU_H

#include "network.h"

MYO_KERNEL const uint8_t* myo_relu_hidden(const uint8_t* table, const int16_t* inputs,
                                          uint8_t count, int16_t* out, uint8_t neurons) {
  do {
    const int32_t sum = myo_neuron(&table, inputs, count);
    *out++ = (int16_t)(sum < 0 ? 0 : sum > 32767 ? 32767 : sum);
  } while (--neurons);
  return table;
}

// As myo_network_run. Bit n of `rectified` is set if hidden layer n is, and clear if it has tanh.
MYO_INLINE void myo_relu_network_run(const uint8_t* table, uint8_t rectified,
                                     const int32_t* features, int16_t* scratch,
                                     myo_result* result) {
  uint8_t count = myo_flash_u8(table), layers = myo_flash_u8(table + 1);
  table = myo_network_inputs(table + 2, features, scratch, count);
  for (; --layers; rectified >>= 1) {
    const uint8_t neurons = myo_flash_u8(table);
    table = rectified & 1 ? myo_relu_hidden(table + 1, scratch, count, scratch + count, neurons)
                          : myo_network_hidden(table + 1, scratch, count, scratch + count, neurons);
    scratch += count;
    count = neurons;
  }
  myo_network_decide(table + 1, scratch, count, myo_flash_u8(table), result);
}

#endif
