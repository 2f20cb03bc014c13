#!/bin/sh
# cppcheck, once for each chip. Left to guess at macros, it checks builds that cannot exist.
set -eu
cd "$(dirname "$0")/.."

check() {
    cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --inline-suppr \
        --suppress=normalCheckLevelMaxBranches --language=c++ "$@"
}

firmware() {
    check --std=c++11 -I firmware/src -I firmware/lib/myoedge/src -DF_CPU=16000000L \
        -DFLASHED_OUTPUTS=1 '-DFLASHED_WIRING(EACH)=EACH(0,kPwm,66,1,0,0)' \
        firmware/src/*.cpp firmware/src/features firmware/src/without \
        firmware/lib/myoedge/src/*.h "$@"
}

avr() {
    firmware -D__AVR__ -DPROGMEM= '-DISR(vector,...)=void vector()' "$@" firmware/src/avr
}

avr -D__AVR_ATmega2560__ -DTCCR5A=TCCR5A
avr -D__AVR_ATmega328P__ -DFLASHED_SERVOS=1
firmware -D__SAM3X8E__ firmware/src/sam
check --std=c++17 host/myoedge/sim/avr
