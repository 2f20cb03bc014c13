// Cuts the power at every write of a series of records, with every kind of tear, and looks at what
// the store then finds, there and in the record beside it.
// Storage writes PAGE bytes at once: 1 as the EEPROM does, or 256 as flash.
#include <algorithm>
#include <cassert>
#include <cstdio>
#include <random>
#include <vector>

#include "port.h"
#include "storage.h"
#include "store.h"

namespace {

using Bytes = std::vector<uint8_t>;
struct PowerCut {};

Bytes cells(board::kStorage, 0xFF);
std::mt19937 noise(1);
store::Record record, neighbour;
int writes_left = -1, tear, polls_busy, worn_cell = -1;

// What a cell holds when the power fails on its way from `before` to `after`.
uint8_t torn(uint8_t before, uint8_t after) {
  const uint8_t some = uint8_t(noise());
  const uint8_t kinds[] = {
      before, after, 0xFF, 0, some, uint8_t(before | some), uint8_t(after | some)};
  return kinds[tear];
}
constexpr int kTears = 7;

// Returns whether it became the current record.
bool save(uint32_t model, const Bytes& body, store::Record& to = record) {
  store::Draft draft;
  draft.begin(to);
  for (size_t at = 0; at < body.size(); at += 60) {
    draft.append(&body[at], uint16_t(std::min<size_t>(60, body.size() - at)));
    draft.finish();
  }
  draft.commit(model);
  draft.finish();
  return !draft.failed();
}

bool holds(uint32_t model, const Bytes& body, const store::Record& in = record) {
  return in.current().model == model && in.current().size == body.size() &&
         std::equal(body.begin(), body.end(), cells.begin() + in.current_body());
}

// A calibration starts each half, and tuned numbers follow. TUNED says which the record is,
// and its neighbour fills the other's place.
constexpr int kTunedAt = 512, kNeighbourAt = TUNED ? 0 : kTunedAt;
const Bytes kNeighbours(512 - sizeof(store::Header), 0x5A);

void power_on() { record.load(TUNED ? kTunedAt : 0); }

bool neighbour_is_whole() {
  neighbour.load(kNeighbourAt);
  return holds(9, kNeighbours, neighbour);
}

}  // namespace

uint32_t port::idle() { return 0; }

namespace storage {

bool busy() { return polls_busy && polls_busy--; }

void read(uint16_t at, void* bytes, uint16_t size) {
  assert(!polls_busy && at + size <= board::kStorage);
  std::copy_n(&cells[at], size, static_cast<uint8_t*>(bytes));
}

uint16_t write(uint16_t at, const uint8_t* bytes, uint16_t size) {
  assert(!polls_busy);
  const int page = at / PAGE * PAGE;
  size = uint16_t(std::min<int>(size, page + PAGE - at));
  const Bytes before(&cells[page], &cells[page] + PAGE);
  std::copy_n(bytes, size, &cells[at]);
  if (worn_cell >= at && worn_cell < at + size) cells[worn_cell] ^= 4;
  polls_busy = 2;
  if (writes_left-- != 0) return size;
  for (int i = 0; i < PAGE; ++i) cells[page + i] = torn(before[i], cells[page + i]);
  throw PowerCut();
}

}  // namespace storage

int main() {
  int olds = 0, news = 0;
  uint32_t old_model = 0;
  Bytes old_body;
  neighbour.load(kNeighbourAt);
  assert(save(8, kNeighbours, neighbour) && save(9, kNeighbours, neighbour));
  power_on();
  for (const int size : {280, 280, 0, 280, 90, 0, 0, 280}) {  // 0 restores; 90 is another model's
    const uint32_t model = size == 90 ? 2 : 1;
    Bytes body(size);
    std::generate(body.begin(), body.end(), [] { return uint8_t(noise()); });
    const Bytes before = cells;
    for (int cut = 0, finished = 0; !finished; ++cut) {
      for (tear = 0; tear < kTears && !finished; ++tear) {
        cells = before;
        power_on();
        writes_left = cut;
        try {
          finished = save(model, body);
          assert(finished && holds(model, body));
        } catch (PowerCut) {
          power_on();
          assert(holds(old_model, old_body) || holds(model, body));
          assert(neighbour_is_whole());
          ++(holds(old_model, old_body) ? olds : news);
          assert(save(3, Bytes(5, 7)));  // and the store still works
          power_on();
          assert(holds(3, Bytes(5, 7)));
        }
      }
    }
    writes_left = -1;
    power_on();
    assert(holds(model, body));
    old_model = model, old_body = body;
  }

  for (const int worn : {record.draft_body() + 100, record.draft_body() - 1}) {  // body, header
    worn_cell = worn;
    assert(!save(1, Bytes(280, 9)) && holds(old_model, old_body));
    power_on();
    assert(holds(old_model, old_body));
  }
  worn_cell = -1;
  for (uint32_t model = 1; model < 70000; ++model) {  // past the end of the sequence numbers
    save(model, {});
    power_on();
    assert(holds(model, {}));
  }
  assert(neighbour_is_whole());
  printf("%d %d\n", olds, news);
}
