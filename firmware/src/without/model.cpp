#include "model.h"

namespace model {

uint32_t hash() { return 0; }
uint32_t rules_hash() { return 0; }
void configure(protocol::Start&) {}
uint16_t memory() { return 0; }
void start(uint8_t*) {}
void rest() {}
void scan(const int16_t*) {}
bool predict(const int32_t*, myo_result&, uint16_t) { return false; }
void vote(myo_result&) {}
int16_t* scratch() { return nullptr; }
bool gives_effort() { return false; }
bool gives_distance() { return false; }

}  // namespace model
