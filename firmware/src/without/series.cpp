#include "series.h"

namespace series {

const uint16_t* input(const protocol::Start&, uint32_t, const uint16_t* counts) { return counts; }
bool gather(uint32_t, const myo_result&) { return false; }
bool send() { return true; }
bool full(const protocol::Start&) { return false; }

}  // namespace series
